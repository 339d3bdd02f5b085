"""The window. Only `settings` may be imported without loading pygame."""

import os
import warnings

# pygame greets on stdout when it is imported, and stdout is for results.
os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
# Beside some versions of setuptools it also warns of its own imports, which users cannot mend.
warnings.filterwarnings("ignore", "pkg_resources is deprecated")
