import atexit
import os
import shutil
import tempfile

# A private compile cache, shared with the worker processes, so that tests neither read nor fill the user's.
if "AUTODIFF_NB_CACHE" not in os.environ:
    os.environ["AUTODIFF_NB_CACHE"] = tempfile.mkdtemp(prefix="autodiff_nb-tests-")
    atexit.register(shutil.rmtree, os.environ["AUTODIFF_NB_CACHE"], ignore_errors=True)
