"""The methods' steps for the cohort."""

from boldscope.app.exports.methods import Step, map_method, method
from boldscope.app.exports.steps import counted, listed
from boldscope.app.page import EmptyError, Page
from boldscope.app.results import rois
from boldscope.app.results.cohort import choices, maps, measures, networks, values
from boldscope.app.results.maps import GROUP_MAP
from boldscope.compute.activation.glm.parameters import GlmParameters
from boldscope.compute.atlas import SHIPPED
from boldscope.compute.group.design import GroupDesign
from boldscope.compute.group.ica import IcaParameters
from boldscope.compute.group.roll import Roll
from boldscope.compute.network.cleaning import Cleaning

_MOST_NAMED = 10
_TESTS = {
    "one-sample": "a one-sample t test",
    "two-sample": "a two-sample t test with one variance",
    "paired": "a paired t test",
    "slope": "linear regression",
}
_CLEANED = f"drift slower than {Cleaning().drift_s:g} s and any confounds were regressed out"


def _who(page: Page, roll: Roll) -> str:
    text = f"The analysis took {counted(len(roll.subjects), 'subject')} ({choices.runs(page)})."
    reasons = [f"{name} ({why.rstrip('.')})" for name, why in roll.left_out.items()]
    if reasons:
        few = len(reasons) <= _MOST_NAMED
        text += f" It left out {listed(reasons) if few else counted(len(reasons), 'other')}."
    if roll.resampled:
        n = counted(len(roll.resampled), "subject")
        text += f" The data of {n} were resampled trilinearly to the commonest grid."
    return text


def _measure(page: Page) -> str:
    name, key = choices.result(page, measures.measure).name, choices.measure_choice(page).key
    if key == "degree":
        made = "Each voxel's total degree was taken from each run's network at its default settings"
    elif key.startswith("map:"):
        made = f'The map "{name}" that came with each run was taken as it was'
    else:
        made = (
            f'The effect of "{name}" was estimated in each run by a GLM, with nilearn\'s '
            f"canonical response, cosine drift terms up to {GlmParameters().high_pass_s:g} s, any "
            "confounds and AR(1) noise"
        )
    return f"{made}, and a subject's runs were averaged in MNI space."


def _design(page: Page, design: GroupDesign) -> str:
    test = choices.group_test(page)
    adjusted = f", adjusted for {listed(list(test.covariates))}" * bool(test.covariates)
    return f"{_TESTS[test.kind]} ({design.title}{adjusted}; {design.df} degrees of freedom)"


def _pairing(page: Page) -> str:
    if not measures.is_paired(page):
        return ""
    other = choices.result(page, measures.subtracted).name
    return f' Each subject\'s "{other}" in {measures.paired_runs(page)} was subtracted.'


def _ica(page: Page) -> str:
    ica, count = choices.result(page, measures.ica), page.view.ica_count
    chosen = "a number set by hand" if count else "the spectrum's knee, or 20 without one"
    return (
        f"For group ICA, {_CLEANED}, and each run was reduced to {IcaParameters(count).n_per_run} "
        f"principal components. These were merged run by run and unmixed by FastICA into "
        f"{len(ica.shares)} spatial components ({chosen}). Subjects' own maps came from dual "
        "regression."
    )


@map_method(GROUP_MAP)
def _group_map(page: Page) -> Step:
    key = page.view.map
    if key == maps.COMPONENT:
        return Step(f"{_who(page, choices.result(page, measures.ica).roll)} {_ica(page)}")
    if key == maps.COUNT:
        return Step(
            f"{_who(page, choices.result(page, measures.measure).roll)} {_measure(page)} At each "
            f"voxel, the subjects with p < {page.view.subject_p:g} (one-tailed, uncorrected, runs "
            "combined by Stouffer's rule) were counted."
        )
    result = choices.result(page, maps.tested)
    source = _ica(page) if key == maps.COMPONENT_TEST else _measure(page) + _pairing(page)
    text = (
        f"{_who(page, result.roll)} {source} The voxels that all subjects cover were tested by "
        f"{_design(page, result.design)}."
    )
    if len(result.null_maxima) and getattr(page.view, f"{page.view.slot}_correction") == "fwe":
        text += (
            " The family-wise threshold came from the largest |t| in each of "
            f"{len(result.null_maxima):,} permutations in nilearn."
        )
    if key == maps.ROBUST:
        text += " Each voxel was then given the weakest t that leaving out any one subject gives."
    return Step(text)


@method("cohort", order=30)
def _quality(page: Page) -> Step | None:
    if page.view.cohort != "subjects":
        return None
    return Step(
        "tSNR is the median over brain voxels of the mean divided by the SD about a quadratic "
        "trend. Framewise displacement sums a volume's absolute steps, with rotations as arcs of "
        "50 mm radius. DVARS is the root mean square change between volumes, in percent of the "
        "brain's mean."
    )


@method("cohort", order=30)
def _gallery(page: Page) -> Step | None:
    if page.view.cohort != "gallery":
        return None
    return Step(
        f"{_who(page, choices.result(page, measures.measure).roll)} {_measure(page)} Each "
        "subject's z, with runs combined by Stouffer's rule, is shown at "
        f"p < {page.view.subject_p:g} (one-tailed, uncorrected)."
    )


@method("cohort", order=30)
def _network(page: Page) -> Step | None:
    if page.view.cohort != "networks":
        return None
    stacked, edges = choices.result(page, networks.connectivity), networks.edges(page)
    nodes, n = networks.nodes(page), len(stacked.names)
    signals = (
        f"mean signals of {n} regions ({SHIPPED[nodes]})"
        if isinstance(nodes, str)
        else f'first principal components of {n} ROIs ("{rois.set_name(page)}")'
    )
    text = (
        f"{_who(page, edges.test.design.roll if edges.test else stacked.roll)} After {_CLEANED}, "
        f"the {signals} were correlated, and averaged as Fisher z."
    )
    if edges.test:
        less = f", less that in {measures.paired_runs(page)}," * measures.is_paired(page)
        text += (
            f" Each edge{less} was tested by {_design(page, edges.test.design)}; "
            f"{int(edges.kept.sum()):,} passed a false discovery rate of {page.view.group_q:g} "
            "(Benjamini–Hochberg, two-tailed)."
        )
    return Step(text)


@method("cohort", order=75)
def _selection(page: Page) -> Step | None:
    if page.view.cohort not in ("selection", "test", "components"):
        return None
    tested, (_, place) = values.value_test(page), values.values(page)
    start = ""
    if page.view.cohort == "selection":
        start = f"{_who(page, tested.design.roll)} {_measure(page)}{_pairing(page)} "
    return Step(
        f"{start}Each subject's mean in the selection ({place}) was tested by "
        f"{_design(page, tested.design)}, which gave t = {tested.t:.2f} and p = {tested.p:.2g} "
        "(two-tailed, uncorrected, and descriptive if the same test chose the place)."
    )


@method("cohort", "thresholds", order=80)
def _responses(page: Page) -> Step:
    view = page.view
    is_shown = (
        view.cohort in ("selection", "test")
        if view.workspace == "cohort"
        else view.scope == "group"
    )
    if not is_shown:
        raise EmptyError
    mean = choices.result(page, measures.mean_response)
    return Step(
        f"Responses to {mean.name} are means over trials and then runs of the detrended signal in "
        f"{counted(len(mean.roll.subjects), 'subject')}, with 95% t intervals over subjects."
    )
