#let data = json("data.json")
#let text-width = 6in
#let long-word = 36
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
  show regex("\(?−?\$[\d,.]*/\w+\)?|−\$[\d,.]*\d"): box // $4.00/MMBtu and −$4.00 each stay on one line.
  // For tables typed in Markdown; exhibits set their own.
  set table(stroke: (x, y) => (bottom: if y == 0 { 0.5pt } else { 0.25pt + luma(205) }))
  show table: set text(9pt)
  show table.cell.where(y: 0): set text(weight: "bold")
  show heading: set block(above: 1.5em, below: 0.9em)
  show heading.where(level: 1): set text(13pt)
  show heading.where(level: 2): set text(11pt)
  show raw.where(block: true): it => block(fill: luma(244), inset: 7pt, width: 100%, breakable: false, it)
  block(below: 1.3em, text(18pt, weight: "bold", title))
  body
}

#let cell(style, value) = {
  if style == "hash" {
    box(text(8pt, value))
  } else if style == "text" {
    // Very long names may break. Unit codes and other short hyphenated words may not.
    show regex("\S{" + str(long-word) + ",}"): word => word.text.clusters().chunks(12).map(part => box(part.join())).join()
    show regex("\w{1,10}(-\w{1,8}){1,2}"): box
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
  let pad = 4pt
  let draw(columns) = table(
    columns: columns,
    align: (x, y) => sides.at(x) + if y == 0 { bottom } else { top },
    inset: (x: pad, y: 3.5pt),
    stroke: (x, y) => (bottom: none, top: if y == 0 { 0.9pt } else if y == 1 { 0.5pt } else { 0.25pt + luma(205) }),
    table.header(..e.headings.map(strong)),
    ..e.rows.map(row => e.styles.zip(row).map(pair => cell(..pair))).flatten(),
    table.hline(stroke: 0.9pt),
  )
  context {
    let natural = draw(e.headings.len())
    if measure(natural).width <= text-width { return natural }
    // Too wide: each column gets its widest word, and the rest is shared by how much more each could use.
    let widest(parts) = calc.max(..parts.map(part => measure(part).width)) + 2 * pad + 0.5pt
    let ranges = e.styles.enumerate().map(((x, style)) => {
      let values = e.rows.map(row => row.at(x))
      let words = if style == "text" { values.map(value => value.split()).flatten() } else { values }
      let breakable(word) = style == "text" and word.clusters().len() >= long-word
      let whole = words.map(word => cell(style, if breakable(word) { word.clusters().slice(0, 12).join() } else { word }))
      (
        widest(e.headings.at(x).split(" ").map(strong) + whole),
        widest((strong(e.headings.at(x)),) + values.map(value => cell(style, value))),
      )
    })
    let spare = calc.max(text-width - ranges.map(array.first).sum(), 0pt)
    let wanted = ranges.map(((least, most)) => most - least).sum() + 0.01pt
    draw(ranges.map(((least, most)) => least + spare * ((most - least) / wanted)))
  }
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
  context block(breakable: measure(whole, width: text-width).height > 8.6in, above: 1.5em, below: 1.5em, whole)
}
