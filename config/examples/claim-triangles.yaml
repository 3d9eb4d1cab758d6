# One file of claims, cut into triangles in several ways. README.md says where to get the data, which is
# taken to be simulated.
name: claim-triangles
valuation_date: 2014-12-31

data:
  claims:
    path: data/prism/prism.csv.gz
    columns: {claim_id: ClaimNo, segment: Line, loss_date: AccidentDate, report_date: ReportDate, close_date: CloseDate}
  transactions:
    path: data/prism/prism.csv.gz
    columns: {claim_id: ClaimNo, date: PaymentDate, paid: Paid}

reserves:
  annual: {method: mack, measure: paid, segments: [Auto]}
  quarterly: {method: mack, measure: paid, segments: [Auto], periods: {origin: quarter}}
  net: {method: mack, measure: paid, segments: [Auto], net_of: {retention: 10000, quota_share: 0.25}}
  counts: {method: mack, measure: reported_count, segments: [Auto]}
  # Home pays nothing in a claim's first year, so the chain ladder cannot project its latest origin.
  home: {method: bornhuetter_ferguson, measure: paid, segments: [Home], expected_ultimate: 142000000}
