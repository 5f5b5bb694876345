from tests.files.reader.samples import *  # noqa: F403
