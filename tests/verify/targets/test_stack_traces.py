import pytest

from verify.targets.stack_traces import cause_line

JAVA = """\
Exception in thread "main" java.lang.{outer}
\tat Adapter.main(Adapter.java:9)
Caused by: java.lang.{inner}
\tat java.base/java.lang.ClassLoader.loadClass(ClassLoader.java:525)
\t... 1 more
"""
NODE = """\
file:///adapter.mjs:3
  throw new RangeError("full");
  ^

RangeError: full
    at add (file:///adapter.mjs:3:9) {
  code: 7
}

Node.js v20.20.2
"""
GO = """\
panic: runtime error: index out of range [3] with length 3

goroutine 1 [running]:
main.main()
\t/src/main.go:8 +0x1d
exit status 2
"""
RUST = """\
thread 'main' panicked at src/main.rs:4:5:
attempt to add with overflow
note: run with `RUST_BACKTRACE=1` environment variable to display a backtrace
"""
PYTHON = """\
Traceback (most recent call last):
  File "a.py", line 2, in add
    table[key]
KeyError: 1

During handling of the above exception, another exception occurred:

Traceback (most recent call last):
  File "a.py", line 4, in add
    raise Full("no room\\nfor 1")
a.Full: no room
for 1
"""


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (
            JAVA.format(outer="NoClassDefFoundError: a/B", inner="ClassNotFoundException: a.B"),
            'Exception in thread "main" java.lang.NoClassDefFoundError: a/B',
        ),
        (
            JAVA.format(outer="reflect.InvocationTargetException", inner="ArithmeticException: / by zero"),
            "Caused by: java.lang.ArithmeticException: / by zero",
        ),
        (NODE, "RangeError: full"),
        (GO, "panic: runtime error: index out of range [3] with length 3"),
        (RUST, "thread 'main' panicked at src/main.rs:4:5: attempt to add with overflow"),
        (
            "terminate called after throwing an instance of 'std::length_error'\n  what():  vector",
            "terminate called after throwing an instance of 'std::length_error' what():  vector",
        ),
        (PYTHON, "a.Full: no room"),
        (
            'Fatal Python error: Aborted\n\nStack:\n  File "a.py", line 2 in add',
            "Fatal Python error: Aborted",
        ),
        ("starting\nthe table is full\n", "the table is full"),
        ("", ""),
    ],
)
def test_the_cause_is_found_among_the_frames(text, line):
    assert cause_line(text) == line
