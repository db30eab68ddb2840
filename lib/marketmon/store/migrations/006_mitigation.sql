-- What capacity sellers file with the monitor, and the terms of each auction.

CREATE TABLE stored.capacity_resources (
    delivery_year VARCHAR NOT NULL,
    resource_id VARCHAR NOT NULL,
    resource_type VARCHAR NOT NULL,
    lda VARCHAR,
    controlled_by VARCHAR,
    unit_code VARCHAR,
    icap_mw DOUBLE,
    asset_class VARCHAR,
    cap_basis VARCHAR,
    claimed_cap_usd_per_mw_day DOUBLE,
    eford_share DOUBLE,
    five_year_eford_share DOUBLE,
    one_year_eford_share DOUBLE,
    approved_eford_share DOUBLE,
    exception VARCHAR,
    excepted_mw DOUBLE,
    fuel VARCHAR,
    in_service_date DATE,
    is_base_capacity BOOLEAN,
    is_paid_to_stay BOOLEAN,
    was_rejected BOOLEAN,
    heat_rate_mmbtu_per_mwh DOUBLE,
    vom_usd_per_mwh DOUBLE,
    start_usd_per_mw DOUBLE,
    fuel_hub VARCHAR,
    pnode_id BIGINT,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE VIEW capacity_resource_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.capacity_resources AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE VIEW capacity_resources AS
SELECT * EXCLUDE (replaced_by, is_current) FROM capacity_resource_history WHERE is_current;

CREATE TABLE stored.avoidable_costs (
    delivery_year VARCHAR NOT NULL,
    resource_id VARCHAR NOT NULL,
    aoml_usd DOUBLE,
    aae_usd DOUBLE,
    afae_usd DOUBLE,
    ame_usd DOUBLE,
    ave_usd DOUBLE,
    atfi_usd DOUBLE,
    acc_usd DOUBLE,
    acle_usd DOUBLE,
    recovered_in_energy_usd DOUBLE,
    arpir_usd DOUBLE,
    cpqr_usd DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE VIEW avoidable_cost_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.avoidable_costs AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE VIEW avoidable_costs AS
SELECT * EXCLUDE (replaced_by, is_current) FROM avoidable_cost_history WHERE is_current;

CREATE TABLE stored.project_investments (
    resource_id VARCHAR NOT NULL,
    project VARCHAR NOT NULL,
    first_delivery_year VARCHAR NOT NULL,
    investment_usd DOUBLE NOT NULL,
    crf_row VARCHAR,
    is_government_required BOOLEAN,
    is_unbuilt BOOLEAN,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE VIEW project_investment_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.project_investments AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE VIEW project_investments AS
SELECT * EXCLUDE (replaced_by, is_current) FROM project_investment_history WHERE is_current;

CREATE TABLE stored.net_revenues (
    resource_id VARCHAR NOT NULL,
    year BIGINT NOT NULL,
    energy_usd DOUBLE NOT NULL,
    ancillary_usd DOUBLE,
    bilateral_usd DOUBLE,
    revenue_basis VARCHAR,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE VIEW net_revenue_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.net_revenues AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE VIEW net_revenues AS
SELECT * EXCLUDE (replaced_by, is_current) FROM net_revenue_history WHERE is_current;

CREATE TABLE stored.auction_terms (
    delivery_year VARCHAR NOT NULL,
    offers_open DATE NOT NULL,
    firm_export_mw DOUBLE,
    external_import_mw DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);

CREATE VIEW auction_term_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.auction_terms AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE VIEW auction_terms AS
SELECT * EXCLUDE (replaced_by, is_current) FROM auction_term_history WHERE is_current;
