# The whole public surface. Editors and mypy read it here, and `__init__.py` loads each name from here on first use.

from . import generators as generators
from . import operators as operators
from . import testing as testing
from . import variants as variants
from .algorithms.base import Algorithm as Algorithm
from .algorithms.base import State as State
from .checker import check as check
from .engine.evaluate import evaluate as evaluate
from .engine.reschedule import reschedule as reschedule
from .engine.solve import solve as solve
from .errors import DschedError as DschedError
from .errors import DschedWarning as DschedWarning
from .errors import ScheduleError as ScheduleError
from .exact.milp import export_model as export_model
from .instances.catalogue import load as load
from .instances.formats import save as save
from .instances.shops import FlowShop as FlowShop
from .instances.shops import JobShop as JobShop
from .instances.variants.base import Choice as Choice
from .instances.variants.base import Variant as Variant
from .kernels.decoder import Decoder as Decoder
from .kernels.decoders import decoder as decoder
from .kernels.dispatching.build import dispatch as dispatch
from .kernels.objectives import total_flow_time as total_flow_time
from .kernels.objectives import weighted_tardiness as weighted_tardiness
from .kernels.random_keys import RandomKeys as RandomKeys
from .kernels.scenarios import over_scenarios as over_scenarios
from .objectives.registry import lower_bound as lower_bound
from .plots.convergence import plot_convergence as plot_convergence
from .plots.front import plot_front as plot_front
from .plots.gantt import plot_gantt as plot_gantt
from .result import Result as Result
from .schedule import Operation as Operation
from .schedule import Schedule as Schedule
from .studies.report import report as report
from .studies.sweep import sweep as sweep

__version__: str
