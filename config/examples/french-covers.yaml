# French motor by cover, fitted on 2003 and tested on 2004. README.md says where to get the data.
name: french-covers
seed: 1

data:
  policies:
    path: data/fremotor1/fremotor1prem0304a.csv.gz
    row_exposure: 1
    columns: {policy_id: IDpol, period: Year, premium: PremTot}
    lookups:  # only to report how many of its rows have no premium row
      - {path: data/fremotor1/fremotor1freq0304a.csv.gz, key: [IDpol, Year]}
  claims:
    path: data/fremotor1/fremotor1sev0304a.csv
    columns: {policy_id: IDpol, period: OccurDate, loss_date: OccurDate, cover: Guarantee, amount: Payment}

cleaning:
  max_quarantine_share: 0.15  # one claim in seven is on a policy year that has no premium row
  large_loss_cap: 20000

costs: {trend: 0.02, to: 2005-07-01}  # an illustration, not an estimate

factors:
  driver_age: {column: DrivAge, bands: [18, 28, 35, 46, 60]}
  bonus_malus: {column: BonusMalus, numeric: log}
  vehicle_age: {column: VehAge, bands: [0, 2, 5, 8, 12]}
  fuel: {column: VehGas}
  region: {column: Region}

split: {method: time, holdout: [2004]}

models:
  liability_frequency: {target: frequency, method: glm, cover: TPL, terms: [bonus_malus, driver_age, fuel, region]}
  liability_severity: {target: severity, method: glm, cover: TPL}
  windscreen_frequency: {target: frequency, method: glm, cover: Windscreen, terms: [vehicle_age, fuel, region]}
  windscreen_severity: {target: severity, method: glm, cover: Windscreen, terms: [vehicle_age]}

plans:
  liability: {frequency: liability_frequency, severity: liability_severity}
  windscreen: {frequency: windscreen_frequency, severity: windscreen_severity}
