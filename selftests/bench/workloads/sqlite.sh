# SPDX-License-Identifier: MIT OR GPL-2.0-only
# shellcheck shell=dash
sqlite3 :memory: <<'SQL' | cksum
create table t(id integer primary key, k integer, s text);
with recursive n(i) as (select 1 union all select i + 1 from n where i < 200000)
insert into t select i, (i * 7919) % 10007, printf('%08x', (i * 2654435761) % 4294967296) from n;
create index by_s on t(s);
select k, count(*), max(s) from t group by k order by 3 limit 500;
select count(*) from t a join t b on a.k = b.id where b.s like '%a%';
SQL
