# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
sqlite3 :memory: <<'SQL'
create table t(id integer primary key, k integer, s text);
with recursive n(i) as (select 1 union all select i + 1 from n where i < 2000)
insert into t select i, (i * 7919) % 101, printf('%08x', (i * 2654435761) % 4294967296) from n;
select k, count(*), max(s), round(avg(id), 3) from t group by k order by 3;
SQL
