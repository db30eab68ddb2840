#let data = json("data.json")
#let horizontalrule = line(length: 100%, stroke: 0.5pt)

#let report(title: none, body) = {
  // No date, so that a rerun gives the same bytes.
  set document(title: title, date: none)
  set text(font: "Libertinus Serif", size: 11pt, lang: "en")
  set par(leading: 0.7em, spacing: 1.1em)
  set page(
    paper: "us-letter",
    margin: (left: 1.5in, rest: 1in),
    header: if data.synthetic { align(center, text(9pt, weight: "bold", data.warning)) },
    footer: context align(center, text(10pt, counter(page).display((n, all) => [Page #n of #all], both: true))),
  )
  show heading: set block(above: 1.5em, below: 0.9em)
  show heading.where(level: 1): set text(13pt)
  show heading.where(level: 2): set text(11pt)
  show raw.where(block: true): it => block(fill: luma(244), inset: 7pt, width: 100%, breakable: false, it)
  block(below: 1.3em, text(18pt, weight: "bold", title))
  body
}

#let cell(style, value) = {
  if style == "hash" {
    text(font: "DejaVu Sans Mono", size: 5.6pt, baseline: 1pt, value)
  } else if style == "text" {
    // Long file names and unit codes may break, and only where they must.
    show regex("\S{28,}"): word => word.text.clusters().chunks(14).map(part => box(part.join())).join()
    show regex("\S{1,14}-\S{1,12}"): box
    value
  } else {
    box(value.replace(" ", "\u{a0}").replace("−", "−\u{2060}"))
  }
}

#let table-of(e) = {
  set text(9pt, number-width: "tabular")
  set par(leading: 0.45em)
  set table.cell(breakable: false)
  let sides = e.styles.map(style => if style == "number" { right } else { left })
  table(
    columns: e.headings.len(),
    align: (x, y) => sides.at(x) + if y == 0 { bottom } else { top },
    inset: (x: 4pt, y: 3.5pt),
    stroke: (x, y) => (top: if y == 0 { 0.9pt } else if y == 1 { 0.5pt } else { 0.25pt + luma(205) }),
    table.header(..e.headings.map(strong)),
    ..e.rows.map(row => e.styles.zip(row).map(pair => cell(..pair))).flatten(),
    table.hline(stroke: 0.9pt),
  )
}

#let chart-of(e) = layout(page => {
  let picture = image.with(bytes(e.svg), format: "svg", alt: e.caption)
  picture(width: calc.min(measure(picture()).width, page.width))
})

#let exhibit(index) = {
  let e = data.exhibits.at(index)
  let whole = {
    if e.caption != "" { block(sticky: true, below: 0.6em, text(10pt, weight: "bold", e.caption)) }
    block(sticky: true, below: 0.6em, if e.kind == "table" { table-of(e) } else { chart-of(e) })
    set text(8.5pt)
    set par(leading: 0.5em)
    if e.synthetic [#strong(data.warning) \ ]
    e.note
  }
  // An exhibit is split only if it is taller than a page, and then its headings repeat.
  context block(breakable: measure(whole, width: 6in).height > 8.6in, above: 1.5em, below: 1.5em, whole)
}
