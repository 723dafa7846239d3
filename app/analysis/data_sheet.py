"""The data sheet of a recording."""

from flickergen.analysis import plot, rows
from flickergen.analysis.measuring import Measurement
from flickergen.reports.page import Page, Section, drawn


def describe(page: Page, name: str, measurement: Measurement, with_slope: bool) -> None:
    analysis = measurement.analysis
    facts = rows.summary_rows(analysis, with_slope)
    verdicts = [verdict.meets for verdict in (analysis.verdict, analysis.signal_verdict) if verdict]
    page.title = f"Recording: {name}"
    page.lead = " ".join(f"It {facts[key]}." for key in ("Design", "Signal") if key in facts)
    page.lead = page.lead or "No design or signal was given to judge it against, so there is no verdict."
    page.passed = all(verdicts) if verdicts else None
    page.sections = [
        Section("Figures", facts=facts),
        Section("Plots", svg=drawn(lambda figure: plot.draw(figure, measurement), plot.SIZE)),
    ]
    if analysis.signal:
        page.sections.append(Section("Third octaves", table=rows.band_table(analysis)))
    if analysis.phase_noise:
        page.sections.append(Section("Phase noise", table=rows.phase_noise_table(analysis)))
    intervals = "Each has its 68% confidence interval, in percent."
    page.sections.append(Section("Deviations", intervals, table=rows.deviation_table(analysis)))
