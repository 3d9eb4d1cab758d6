# Swedish motorcycle insurance, 1994 to 1998. README.md says where to get the data.
name: swedish-motorcycles
seed: 1

data:
  policies:
    path: data/dataOhlsson/dataOhlsson.csv
    columns: {exposure: duration, claim_count: antskad, amount: skadkost}
    expect:
      agarald: {min: 16}  # a few owners are children

factors:
  owner_age: {column: agarald, bands: [26, 33, 42, 51]}
  vehicle_age: {column: fordald, bands: [0, 2, 5, 10, 16]}
  zone: {column: zon, groups: {5 to 7: [5, 6, 7]}}
  engine_class: {column: mcklass, groups: {6 and 7: [6, 7]}}
  bonus_class: {column: bonuskl, bands: [1, 3, 5]}

split: {method: random, holdout: 0.2}

models:
  frequency: {target: frequency, method: glm, terms: [owner_age, zone, vehicle_age, engine_class, bonus_class]}
  severity: {target: severity, method: glm, terms: [vehicle_age]}

plans:
  tariff: {frequency: frequency, severity: severity}
