"""Readable names for the source atlases' labels, and the lobe of each AAL region."""

import re

AAL_BY_LOBE = {
    "frontal lobe": {
        "Precentral": "precentral gyrus",
        "Frontal_Sup": "superior frontal gyrus",
        "Frontal_Sup_Orb": "superior frontal gyrus, orbital part",
        "Frontal_Mid": "middle frontal gyrus",
        "Frontal_Mid_Orb": "middle frontal gyrus, orbital part",
        "Frontal_Inf_Oper": "inferior frontal gyrus, opercular part",
        "Frontal_Inf_Tri": "inferior frontal gyrus, triangular part",
        "Frontal_Inf_Orb": "inferior frontal gyrus, orbital part",
        "Rolandic_Oper": "Rolandic operculum",
        "Supp_Motor_Area": "supplementary motor area",
        "Olfactory": "olfactory cortex",
        "Frontal_Sup_Medial": "superior frontal gyrus, medial part",
        "Frontal_Med_Orb": "superior frontal gyrus, medial orbital part",
        "Rectus": "gyrus rectus",
        "Paracentral_Lobule": "paracentral lobule",
    },
    "parietal lobe": {
        "Postcentral": "postcentral gyrus",
        "Parietal_Sup": "superior parietal gyrus",
        "Parietal_Inf": "inferior parietal gyrus",
        "SupraMarginal": "supramarginal gyrus",
        "Angular": "angular gyrus",
        "Precuneus": "precuneus",
    },
    "temporal lobe": {
        "Fusiform": "fusiform gyrus",
        "Heschl": "Heschl's gyrus",
        "Temporal_Sup": "superior temporal gyrus",
        "Temporal_Pole_Sup": "temporal pole, superior part",
        "Temporal_Mid": "middle temporal gyrus",
        "Temporal_Pole_Mid": "temporal pole, middle part",
        "Temporal_Inf": "inferior temporal gyrus",
    },
    "occipital lobe": {
        "Calcarine": "calcarine cortex",
        "Cuneus": "cuneus",
        "Lingual": "lingual gyrus",
        "Occipital_Sup": "superior occipital gyrus",
        "Occipital_Mid": "middle occipital gyrus",
        "Occipital_Inf": "inferior occipital gyrus",
    },
    "limbic lobe": {
        "Cingulum_Ant": "anterior cingulate gyrus",
        "Cingulum_Mid": "middle cingulate gyrus",
        "Cingulum_Post": "posterior cingulate gyrus",
        "Hippocampus": "hippocampus",
        "ParaHippocampal": "parahippocampal gyrus",
        "Amygdala": "amygdala",
    },
    "insula": {"Insula": "insula"},
    "subcortex": {
        "Caudate": "caudate nucleus",
        "Putamen": "putamen",
        "Pallidum": "pallidum",
        "Thalamus": "thalamus",
    },
    "cerebellum": {
        "Cerebelum_Crus1": "cerebellum, crus I",
        "Cerebelum_Crus2": "cerebellum, crus II",
        "Cerebelum_3": "cerebellum, lobule III",
        "Cerebelum_4_5": "cerebellum, lobules IV-V",
        "Cerebelum_6": "cerebellum, lobule VI",
        "Cerebelum_7b": "cerebellum, lobule VIIb",
        "Cerebelum_8": "cerebellum, lobule VIII",
        "Cerebelum_9": "cerebellum, lobule IX",
        "Cerebelum_10": "cerebellum, lobule X",
        "Vermis_1_2": "Vermis, lobules I-II",
        "Vermis_3": "Vermis, lobule III",
        "Vermis_4_5": "Vermis, lobules IV-V",
        "Vermis_6": "Vermis, lobule VI",
        "Vermis_7": "Vermis, lobule VII",
        "Vermis_8": "Vermis, lobule VIII",
        "Vermis_9": "Vermis, lobule IX",
        "Vermis_10": "Vermis, lobule X",
    },
}

_HARVARD_OXFORD_EDITS = {
    r"juxtapositional.*": "supplementary motor cortex",
    r"heschl.*": "Heschl's gyrus",
    "precuneous cortex": "precuneus",
    "ventrical": "ventricle",
    "brain-stem": "brainstem",
    r" (pars \w+|\w+ division|\w+ part)$": r", \1",
}


def aal_name_and_lobe(code: str) -> tuple[str, str]:
    """Turn ``Fusiform_L`` into ``Left fusiform gyrus`` and ``temporal lobe``."""
    side = {"_L": "Left ", "_R": "Right "}.get(code[-2:], "")
    stem = code[:-2] if side else code
    return next((side + names[stem], lobe) for lobe, names in AAL_BY_LOBE.items() if stem in names)


def harvard_oxford_name(code: str) -> str:
    """Turn ``Left_Frontal_Pole`` into ``Left frontal pole``."""
    name = code.replace("_", " ").lower()
    for pattern, replacement in _HARVARD_OXFORD_EDITS.items():
        name = re.sub(pattern, replacement, name)
    return name[0].upper() + name[1:]


def brodmann_name(area: int) -> str:
    """Name an area of MRIcron's map, whose 48 is not the small area that bears that number."""
    return "Brodmann 48 (insula and surroundings)" if area == 48 else f"Brodmann area {area}"
