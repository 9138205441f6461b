"""Choose the form in which chains search a problem."""

from manychain.methods.auto.method import Auto
from manychain.methods.levels.method import GUIDED_REVISION, GuidedAuto
from manychain.methods.levels.numbering import renumbered
from manychain.problems.errors import InputError
from manychain.problems.guided.form import guided_form, suits_guidance
from manychain.problems.integer.form import integer_form
from manychain.problems.landscape import Landscape
from manychain.problems.matrices import MAX_SIZE
from manychain.problems.model import Model
from manychain.problems.qap import QAP
from manychain.search.options import Options


def landscape_of(problem: QAP | Model, options: Options) -> Landscape:
    """For the guided form, `auto` in the options becomes its guided search."""
    if not isinstance(problem, QAP):
        return problem
    is_auto = options.method == Auto()
    if problem.size > MAX_SIZE and not is_auto:
        raise InputError(f"above {MAX_SIZE} places only auto runs, with none of the annealers' settings")
    if problem.size > MAX_SIZE or (is_auto and _wants_guidance(problem, options)):
        options.method = GuidedAuto()
        return renumbered(guided_form(problem))
    return integer_form(problem)


def _wants_guidance(problem: QAP, options: Options) -> bool:
    """A run that is repeated or resumed keeps the form that it had. `cupy` has only the dense one."""
    if options.plan is not None or options.revision is not None:
        return options.revision == GUIDED_REVISION
    return options.backend != "cupy" and suits_guidance(problem)
