// Every document is set from one `Sheet` (layout.py). Its strings are only ever shown, never evaluated.
#let sheet = json(bytes(sys.inputs.sheet))

#let ink = rgb("#1b2733")
#let quiet = rgb("#55626e")
#let accent = rgb("#14507a")
#let wash = rgb("#eef3f7")
#let rule = 0.4pt + rgb("#c5ced6")

#set document(title: sheet.title + " " + sheet.number, author: sheet.supplier.name)
#set text(font: "Libertinus Serif", size: 10.5pt, fill: ink, lang: "en", number-width: "tabular", ligatures: false)
#set par(leading: 0.5em, spacing: 0.7em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 18mm, bottom: 24mm),
  footer: context {
    set text(size: 8.5pt, fill: quiet)
    line(length: 100%, stroke: rule)
    grid(
      columns: (1fr, auto),
      column-gutter: 8mm,
      [#sheet.title #sheet.number#if sheet.contact != "" [ · #sheet.contact]],
      [Page #counter(page).display("1 of 1", both: true)],
    )
  },
)
// A very long word would otherwise run over the next column.
#show regex("\S{30,}"): word => word.text.clusters().chunks(10).map(array.join).join(sym.zws)
#show heading: it => block(above: 7mm, below: 2.5mm, sticky: true, text(size: 11pt, fill: accent, it.body))

#let small(body) = text(size: 8.5pt, fill: quiet, body)
#let party(it, size) = {
  text(size: size, weight: "bold", it.name)
  for detail in it.details { linebreak() + detail }
}
#let pairs(items) = grid(
  columns: (auto, 1fr),
  align: (left, right),
  column-gutter: 4mm,
  row-gutter: 0.6em,
  ..items.map(((name, value)) => (text(fill: quiet, name), value)).flatten(),
)
#let listing(it) = {
  let places = range(it.heads.len())
  set table.cell(breakable: false)
  table(
    columns: places.map(place => if place == it.text_columns - 1 { 1fr } else { auto }),
    align: places.map(place => if place < it.text_columns { left } else { right }),
    stroke: (_, y) => (bottom: if y == 0 { 0.8pt + accent } else { rule }),
    inset: (x, _) => (left: if x == 0 { 0pt } else { 5mm }, right: 0pt, y: 1.8mm),
    table.header(..it.heads.map(head => text(size: 9pt, weight: "bold", fill: accent, head))),
    ..it.rows.map(row => row.cells.enumerate().map(((place, cell)) => {
      cell
      if place == it.text_columns - 1 and row.remark != "" { block(above: 1.4mm, small(row.remark)) }
    })).flatten(),
  )
}
#let chart(bars) = grid(
  columns: (13mm,) * bars.len(),
  align: center + bottom,
  ..bars.map(bar => {
    let colour = if bar.current { accent } else { rgb("#9db8cc") }
    stack(
      spacing: 1mm,
      text(size: 7.5pt, bar.value + if bar.estimated { " E" }),
      rect(width: 8mm, height: bar.height * 20mm, fill: if bar.estimated { white } else { colour }, stroke: 0.7pt + colour),
    )
  }),
  grid.hline(stroke: rule),
  ..bars.map(bar => pad(top: 1.5mm, text(size: 8pt, fill: quiet, bar.label))),
)

#grid(
  columns: (1fr, auto),
  align: (left, right),
  column-gutter: 10mm,
  party(sheet.supplier, 15pt),
  {
    text(size: 22pt, weight: "bold", fill: accent, sheet.title)
    if sheet.pro_forma {
      block(above: 3mm, stroke: 0.8pt + ink, inset: 2mm)[*Pro forma:* not valid for claiming VAT]
    }
  },
)
#v(5mm)
#line(length: 100%, stroke: 1.2pt + accent)
#v(4mm)
#grid(
  columns: (1fr, 80mm),
  column-gutter: 12mm,
  pad(left: 4mm, top: 2mm, party(sheet.customer, 12pt)),
  {
    pairs(sheet.facts)
    block(above: 4mm, width: 100%, fill: wash, inset: 3mm, grid(
      columns: (1fr, auto),
      align: (left + horizon, right + horizon),
      column-gutter: 3mm,
      [*#sheet.headline.first()* #if sheet.subhead != "" { linebreak() + small(sheet.subhead) }],
      text(size: 16pt, weight: "bold", sheet.headline.last()),
    ))
  },
)
#v(3mm)
#for (lead, notice) in sheet.notices {
  block(stroke: (left: 2pt + accent), inset: (left: 3mm, y: 1mm))[*#lead* #notice]
}
#v(2mm)
#listing(sheet.table)
#align(right, block(width: 90mm, breakable: false, above: 4mm, {
  let (..parts, (name, total)) = sheet.totals
  if parts.len() > 0 {
    pairs(parts)
    line(length: 100%, stroke: 0.8pt + accent)
  }
  set text(size: 12pt, weight: "bold")
  grid(columns: (auto, 1fr), align: (left, right), name, total)
}))

#if sheet.reads != none or sheet.measures.len() > 0 [
  = Meter reads
  #if sheet.reads != none { listing(sheet.reads) }
  #if sheet.measures.len() > 0 {
    let half = calc.ceil(sheet.measures.len() / 2)
    block(breakable: false, above: 3mm, grid(
      columns: (1fr, 1fr),
      column-gutter: 12mm,
      pairs(sheet.measures.slice(0, half)),
      pairs(sheet.measures.slice(half)),
    ))
  }
]
#for remark in sheet.remarks { block(above: 2.5mm, small(remark)) }
#if sheet.chart.len() > 0 {
  block(breakable: false, above: 7mm)[
    = Your use, in kWh
    #chart(sheet.chart)
    #if sheet.chart.any(bar => bar.estimated) { small[E marks an estimate.] }
  ]
}
#if sheet.payment.len() > 0 {
  block(breakable: false, above: 7mm)[
    = How to pay
    #sheet.payment.join(linebreak())
  ]
}
