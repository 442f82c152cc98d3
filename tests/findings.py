"""What reading some inputs brings to light, by kind."""

from isccp2snowpex.isccp.assembly.survey import survey


def read_damage(*paths):
    """The tapes in the inputs, and each piece of damage as a Finding."""
    surveys = list(survey(list(map(str, paths)), 512 << 20))
    tapes = [tape for volume_survey in surveys for tape in volume_survey.tapes]
    return tapes, [finding for item in (*surveys, *tapes) for finding in item.findings.damage]


def kinds_of(findings):
    return [finding.kind for finding in findings]
