"""`frametie plates`: its commands, in the order of a curator's work."""

from frametie.cli.common import group
from frametie.cli.plates import finding, identifying, measuring, reducing, sheets, viewing

app = group("Photographic plates: from a logbook and a scan to positions and a report.")

app.command()(sheets.template)
app.command()(measuring.simulate)
app.command()(sheets.add)
app.command("list")(viewing.list_plates)
app.command()(viewing.show)
app.command()(finding.find)
app.command()(finding.sightings)
app.command()(measuring.measure)
app.command()(reducing.reduce)
app.command()(measuring.detections)
app.command()(measuring.centroid)
app.command()(identifying.identify)
app.command()(identifying.cutout)
app.command()(identifying.accept)
app.command()(identifying.reject)
app.command()(identifying.label)
app.command()(identifying.name)
app.command()(identifying.report)
