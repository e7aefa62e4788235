// A picture of document.py. Typst sets its labels, since it shapes every script and SVG does not.
#let _ROOM = 400pt
#let _ANCHORS = (start: (left, 0), middle: (center, 0.5), end: (right, 1))

#let _label(it) = {
  let (side, share) = _ANCHORS.at(it.anchor)
  // With no height above its baseline, it stands on the point that it is placed at.
  set text(size: it.size * 1pt, fill: rgb(it.colour), weight: it.weight, top-edge: "baseline")
  let words = box(width: _ROOM, align(side, it.text))
  place(top + left, dx: it.x * 1pt - share * _ROOM, dy: it.y * 1pt, pdf.artifact(words))
}

#let drawn(it) = block(width: it.width_mm * 1mm, height: it.height_mm * 1mm, breakable: false, {
  image(bytes(it.svg), format: "svg", width: 100%, alt: it.description)
  it.labels.map(_label).join()
})
