// Sets the blocks of document.py. Strings from the JSON are shown as they are, never evaluated.
#import "drawing.typ": drawn
#let data = json("data.json")
#let (ink, muted, accent, rule, wash) = data.colours.map(rgb)
#let small(body) = text(size: 7.8pt, fill: muted, body)

#set document(title: data.title + ": " + data.subtitle.replace("\n", ". "), author: data.department)
#set text(font: data.fonts, size: 9.5pt, fill: ink, lang: "en", hyphenate: false)
#set par(leading: 0.62em, spacing: 1em)
#set page(
  width: data.paper_mm.at(0) * 1mm,
  height: data.paper_mm.at(1) * 1mm,
  margin: (x: (data.paper_mm.at(0) - data.width_mm) / 2 * 1mm, top: 16mm, bottom: 20mm),
  footer: context small[#data.footer #h(1fr) Page #counter(page).display("1 of 1", both: true)],
)
#show heading: set text(fill: accent, size: 13pt, weight: 600)
#show heading: set block(above: 17pt, below: 9pt)
#show heading.where(level: 2): set text(fill: ink, size: 10pt)
#show heading.where(level: 2): set block(above: 14pt, below: 7pt)
#show title: set text(size: 21pt, weight: 600, fill: accent)
#set strong(delta: 200)

#let cell(it) = {
  if it.colour == none { it.text } else { text(fill: rgb(it.colour), strong(it.text)) }
  if it.under != "" { linebreak() + small(it.under) }
}

#let setters = (
  Heading: it => heading(level: it.level, it.text),
  Paragraph: it => {
    set text(dir: if it.is_right_to_left { rtl } else { ltr })
    set text(size: 7.8pt, fill: muted) if it.is_small
    block(width: 100%, breakable: not it.is_small, par(it.text))
  },
  Bullets: it => list(
    spacing: 0.95em,
    marker: text(fill: accent)[•],
    ..it.items.map(((lead, rest)) => [#strong(lead) #rest]),
  ),
  // A short table stays on one page.
  Table: it => block(breakable: it.rows.len() > 6, {
    set text(size: 8.6pt, number-width: "tabular")
    set par(leading: 0.5em)
    set table.cell(breakable: false)
    table(
      columns: it.widths.map(width => width * 1fr),
      align: (x, _) => if x in it.numbers { right } else { left },
      inset: (x: 5pt, y: 5pt),
      stroke: (x: none, y: 0.4pt + rule),
      fill: (_, y) => if y == 0 { wash },
      table.header(..it.headings.map(strong)),
      ..it.rows.flatten().map(cell),
    )
  }),
  Pictures: it => block(breakable: false, grid(
    columns: it.items.len(),
    column-gutter: 1fr,
    ..it.items.map(drawn),
  )),
)

#if data.department != "" or data.logo_mm != none {
  grid(
    columns: (1fr, auto),
    column-gutter: 6mm,
    align: horizon + left,
    text(size: 12pt, weight: 600, data.department),
    if data.logo_mm != none { image("logo.png", width: data.logo_mm * 1mm, alt: "Logo") },
  )
}
#block(above: 8pt, below: 14pt, line(length: 100%, stroke: 1.2pt + accent))
#title(data.title)
#block(above: 11pt, text(size: 10.5pt, fill: muted, data.subtitle))

#for it in data.blocks { setters.at(it.kind)(it) }
