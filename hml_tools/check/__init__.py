"""A verdict on someone else's result or kernel. Each is true if it passed, so assert it."""

from hml_tools.check.kernel import KernelVerdict, check_kernel
from hml_tools.check.rho import check_rho
from hml_tools.check.verdict import Verdict

__all__ = ["KernelVerdict", "Verdict", "check_kernel", "check_rho"]
