# yaml-language-server: $schema=../workflow/schemas/study.schema.json
#
# The demo has two halves, and needs no files.
#   1. A SIMULATED motor insurer: raw extracts to territories, rating plans and reserves.
#   2. REAL US insurers (Schedule P), valued at 1997 and scored on what happened next.
# To use your own data, replace each `builtin:` path and the column names after the colons.
name: demo
seed: 1
valuation_date: 2025-12-31

data:
  # Simulated
  policies:
    path: builtin:motor/policies.csv
    columns: {policy_id: PolicyNumber, cover: Cover, start_date: StartDate, end_date: EndDate, premium: Premium}
    lookups:
      - {path: "builtin:motor/postcodes.csv", key: Postcode}
  claims:
    path: builtin:motor/claims.csv
    columns:
      claim_id: ClaimNumber
      policy_id: PolicyNumber
      cover: Cover
      segment: Cover
      loss_date: LossDate
      report_date: ReportDate
      close_date: CloseDate
  transactions:
    path: builtin:motor/transactions.csv
    columns: {claim_id: ClaimNumber, date: Date, paid: Paid, case_reserve: CaseEstimate}
  # Real, in thousands of US dollars
  triangles:
    path: builtin:schedule_p.csv
    cumulative: true
    valuation_date: 1997-12-31
    segments:
      - Celina Mut Grp / commercial auto
      - New Jersey Manufacturers Grp / private passenger auto
      - Allstate Ins Co Grp / workers compensation
    columns:
      segment: [Company, Line]
      origin: AccidentYear
      valuation: ValuationYear
      paid: Paid
      incurred: Incurred
      bulk: Bulk
      premium: NetPremium

cleaning:
  large_loss_cap: 25000

# Pricing takes the same view of final cost as reserving.
costs: {develop_with: simulated_mack_incurred}

factors:
  driver_age: {column: DriverAge, bands: [18, 25, 35, 55, 70]}
  no_claim_years: {column: NoClaimYears, bands: [0, 2, 5]}
  vehicle_age: {column: VehicleAge, bands: [0, 3, 10]}
  vehicle_group: {column: VehicleGroup}
  mileage: {column: AnnualMileage, numeric: log}
  fuel: {column: Fuel}

split: {method: random, holdout: 0.2}

clusters:
  territory:
    method: hybrid
    location: Postcode
    coordinates: {longitude: Longitude, latitude: Latitude}
    residuals_of: liability_without_territory
    count: 5

models:
  liability_without_territory:
    target: frequency
    method: glm
    cover: Liability
    terms: [driver_age, no_claim_years, vehicle_group, mileage]
  liability_frequency:
    target: frequency
    method: glm
    cover: Liability
    terms: [driver_age, no_claim_years, vehicle_group, mileage, territory]
  liability_severity:
    target: severity
    method: glm
    cover: Liability
    terms: [vehicle_group]
  damage_frequency:
    target: frequency
    method: glm
    cover: Own damage
    terms: [driver_age, no_claim_years, vehicle_age, mileage, territory]
  damage_severity:
    target: severity
    method: glm
    cover: Own damage
    terms: [vehicle_group, vehicle_age]

plans:
  liability: {frequency: liability_frequency, severity: liability_severity}
  own_damage: {frequency: damage_frequency, severity: damage_severity}

reserves:
  simulated_mack_paid: {method: mack, measure: paid, source: transactions}
  simulated_mack_incurred: {method: mack, measure: incurred, source: transactions}
  real_mack_paid: {method: mack, measure: paid, source: triangles}
  real_mack_incurred: {method: mack, measure: incurred, source: triangles}
  real_csr: {method: csr, measure: paid, source: triangles}
  real_ccl: {method: ccl, measure: incurred, source: triangles}
