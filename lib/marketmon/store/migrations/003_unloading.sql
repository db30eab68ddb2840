-- A load can be taken back: its file gets unloaded_at_utc, its rows get replaced_by = 0, and the views omit both.
-- A fuel price may record the day it was traded. New columns go last in each view.

ALTER TABLE stored.files ADD COLUMN unloaded_at_utc TIMESTAMP;
ALTER TABLE stored.fuel_prices ADD COLUMN trade_date DATE;

CREATE VIEW file_history AS FROM stored.files;
CREATE OR REPLACE VIEW files AS SELECT * EXCLUDE (unloaded_at_utc) FROM stored.files WHERE unloaded_at_utc IS NULL;

CREATE OR REPLACE VIEW offer_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.offers AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW cost_policy_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.cost_policies AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW fuel_price_history AS
SELECT r.* EXCLUDE (trade_date), r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256, r.trade_date
FROM stored.fuel_prices AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW unit_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.units AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW lmp_history AS
SELECT r.*, r.replaced_by IS NULL AND r.row_is_current AS is_current, f.file_name, f.file_sha256
FROM stored.lmp AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW area_load_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.area_load AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW challenge_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.challenges AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW actual_cost_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.actual_costs AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW demand_response_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.demand_response AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW transaction_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.transactions AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW marginal_unit_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.marginal_units AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW other_supply_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.other_supply AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW affiliate_history AS
SELECT r.*, r.replaced_by IS NULL AS is_current, f.file_name, f.file_sha256
FROM stored.affiliates AS r LEFT JOIN stored.files AS f USING (file_id) WHERE r.replaced_by IS DISTINCT FROM 0;

CREATE OR REPLACE VIEW fuel_prices AS
SELECT * EXCLUDE (replaced_by, is_current) FROM fuel_price_history WHERE is_current;
