"""The exceptions and warnings of spreadlab. Their wording may change between versions."""


class SpreadlabError(Exception):
    """The base of all errors. Raised itself where a sound request could not be carried out."""


class InputError(SpreadlabError, ValueError):
    """A config, an option or the data are at fault."""


class FileError(SpreadlabError, OSError):
    """A file or a folder could not be read or written."""


class WouldDiscardError(SpreadlabError):
    """The config would discard stored runs, and `overwrite` was not given."""


class FolderChangedError(SpreadlabError):
    """Another run has given the study's folder another config."""


class IncompleteError(SpreadlabError):
    """The study lacks parts that the request needs."""


class NewerFormatError(SpreadlabError):
    """A later version of spreadlab wrote the study."""


class EstimatorError(SpreadlabError):
    """A function that serves as an estimator raised an exception, which is the `__cause__`."""


class SpreadlabWarning(UserWarning):
    """Something to look into."""


class DataWarning(SpreadlabWarning):
    """The data of a fit failed a check."""
