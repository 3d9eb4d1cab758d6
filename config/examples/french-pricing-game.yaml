# The 2017 pricing game of the French Institute of Actuaries. README.md says where to get the data.
name: french-pricing-game
seed: 1

data:
  policies:
    path: data/pg17/pg17trainpol.csv.gz
    row_exposure: 1
    columns: {policy_id: [id_client, id_vehicle]}
    expect:
      drv_age_lic1: {max: drv_age1}
  claims:
    path: data/pg17/pg17trainclaim.csv
    columns: {policy_id: [id_client, id_vehicle], amount: claim_amount}

cleaning:
  negative_claims: nil  # price the cost before recourse against other insurers
  large_loss_cap: 10000

factors:
  cover_level: {column: pol_coverage}
  bonus: {column: pol_bonus, numeric: log}
  usage: {column: pol_usage}
  driver_age: {column: drv_age1, bands: [19, 30, 45, 60, 75]}
  second_driver: {column: drv_drv2}
  vehicle_age: {column: vh_age, bands: [1, 3, 6, 10, 15, 20], fill: 8}
  vehicle_value: {column: vh_value, numeric: log, clip: [5000, 80000]}
  fuel: {column: vh_fuel}

split: {method: random, holdout: 0.2}

models:
  frequency:
    target: frequency
    method: glm
    terms: [cover_level, bonus, usage, driver_age, second_driver, vehicle_age, vehicle_value, fuel]
  severity: {target: severity, method: glm, terms: [cover_level, driver_age, vehicle_value]}

plans:
  tariff: {frequency: frequency, severity: severity}
