"""The cards of the Detect workspace. Each method fills the same four areas of its grid."""

from boldscope.app.panels.detect import (
    alignment,
    compared,
    components,
    contrast,
    controls,
    design,
    disagreements,
    order,
    peaks,
    reference,
)

CARDS = (
    components.listing,
    components.timeline,
    peaks.sums,
    peaks.counts,
    order.layout,
    alignment.layout,
    reference.layout,
    alignment.distances,
    design.layout,
    contrast.layout,
    compared.layout,
    disagreements.listing,
    disagreements.agreement,
)
SECTIONS = (controls.methods, controls.settings, controls.more_settings)
