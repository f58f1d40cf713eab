"""What all tests need."""

import signal

# The slow folders go first, so that the workers end together on quick files. A folder's files stay together,
# so that a worker starts its shared replica once.
SLOW_FOLDERS = ("install", "service", "planning", "release", "integration", "deploy")

# A shell's background job ignores Ctrl-C, and so would the commands that the tests send it to.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    places = {folder: place for place, folder in enumerate(SLOW_FOLDERS)}
    items.sort(key=lambda item: places.get(item.path.parent.name, len(places)))
