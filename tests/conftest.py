"""What all tests need."""

import signal

# A shell's background job ignores Ctrl-C, and so would the commands that the tests send it to.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)
