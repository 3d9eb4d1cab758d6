"""The files that a study can name as `builtin:…`, and their columns."""

MOTOR = {
    "motor/policies.csv": (
        *("PolicyNumber", "Cover", "StartDate", "EndDate", "Postcode", "DriverAge", "VehicleAge"),
        *("VehicleGroup", "NoClaimYears", "AnnualMileage", "Fuel", "Premium"),
    ),
    "motor/postcodes.csv": ("Postcode", "Longitude", "Latitude"),
    "motor/claims.csv": ("ClaimNumber", "PolicyNumber", "Cover", "LossDate", "ReportDate", "CloseDate"),
    "motor/transactions.csv": ("ClaimNumber", "Date", "Paid", "CaseEstimate"),
}
SCHEDULE_P = {
    "schedule_p.csv": (
        *("Company", "CompanyCode", "Line", "AccidentYear", "ValuationYear"),
        *("Paid", "Incurred", "Bulk", "NetPremium"),
    )
}
COLUMNS = MOTOR | SCHEDULE_P
