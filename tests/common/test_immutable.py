"""What is worked out on first use holds no lock."""

import threading

from chebrearr.common.immutable import cached_property


def test_a_first_use_in_one_thread_does_not_hold_up_another():
    started, finished = threading.Event(), threading.Event()

    class Slow:
        @cached_property
        def value(self):
            if started.is_set():
                return "second"
            started.set()
            return "first" if finished.wait(30) else "timed out"

    first = Slow()
    thread = threading.Thread(target=lambda: first.value)
    thread.start()
    started.wait()
    assert Slow().value == "second"
    finished.set()
    thread.join()
    assert first.value == "first"
