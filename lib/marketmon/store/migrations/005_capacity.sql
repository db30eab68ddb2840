-- The capacity auction. A curve or an offer is one row of lists, so that a correction replaces the whole of it.

CREATE TABLE stored.capacity_areas (
    delivery_year VARCHAR NOT NULL,
    lda VARCHAR NOT NULL,
    parent_lda VARCHAR,
    cetl_mw DOUBLE,
    reliability_requirement_mw DOUBLE,
    gross_cone_usd_per_mw_day DOUBLE,
    net_cone_usd_per_mw_day DOUBLE,
    efficiency_addback_mw DOUBLE,
    price_responsive_mw DOUBLE,
    reserve_margin_share DOUBLE,
    pool_requirement_factor DOUBLE,
    reference_ucap_factor DOUBLE,
    forced_outage_share DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW capacity_area_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.capacity_areas AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW capacity_areas AS
SELECT * EXCLUDE (replaced_by, is_current) FROM capacity_area_history WHERE is_current;

CREATE TABLE stored.demand_curves (
    delivery_year VARCHAR NOT NULL,
    lda VARCHAR NOT NULL,
    vrr_mw DOUBLE[] NOT NULL,
    vrr_usd_per_mw_day DOUBLE[] NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW demand_curve_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.demand_curves AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW demand_curves AS
SELECT * EXCLUDE (replaced_by, is_current) FROM demand_curve_history WHERE is_current;

CREATE TABLE stored.capacity_offers (
    delivery_year VARCHAR NOT NULL,
    resource_id VARCHAR NOT NULL,
    owner VARCHAR NOT NULL,
    lda VARCHAR NOT NULL,
    ucap_mw DOUBLE[] NOT NULL,
    offer_usd_per_mw_day DOUBLE[] NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW capacity_offer_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.capacity_offers AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW capacity_offers AS
SELECT * EXCLUDE (replaced_by, is_current) FROM capacity_offer_history WHERE is_current;

CREATE TABLE stored.auction_results (
    delivery_year VARCHAR NOT NULL,
    lda VARCHAR NOT NULL,
    price_usd_per_mw_day DOUBLE NOT NULL,
    cleared_mw DOUBLE NOT NULL,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW auction_result_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.auction_results AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW auction_results AS
SELECT * EXCLUDE (replaced_by, is_current) FROM auction_result_history WHERE is_current;

CREATE TABLE stored.subsidies (
    delivery_year VARCHAR NOT NULL,
    resource_id VARCHAR NOT NULL,
    is_self_supply BOOLEAN NOT NULL,
    is_federal BOOLEAN NOT NULL,
    is_targeted BOOLEAN NOT NULL,
    subsidy_share DOUBLE NOT NULL,
    net_acr_usd_per_mw_day DOUBLE,
    file_id INTEGER NOT NULL,
    replaced_by INTEGER
);
CREATE VIEW subsidy_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.subsidies AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;
CREATE VIEW subsidies AS
SELECT * EXCLUDE (replaced_by, is_current) FROM subsidy_history WHERE is_current;
