"""`frametie plates`: its commands, in the order of a curator's work."""

from frametie.cli.common import group
from frametie.cli.plates import finding, reducing, sheets, viewing

app = group("Photographic plates: from measured coordinates to positions.")

app.command()(sheets.template)
app.command()(sheets.add)
app.command("list")(viewing.list_plates)
app.command()(viewing.show)
app.command()(finding.find)
app.command()(finding.sightings)
app.command()(reducing.reduce)
