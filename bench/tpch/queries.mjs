// TPC-H's 22 queries, with the parameters of its validation run, as one would write them with RDDs. None names its
// columns or a join's strategy. Each takes a context and a directory of Parquet files, and gives the rows of sql.mjs.

/**
 * @typedef {import('millrace').Dataset<any>} Table
 * @typedef {(ctx: import('millrace').Context, directory: string) => Promise<object[]>} Query
 */

const TABLES = ['region', 'nation', 'supplier', 'customer', 'part', 'partsupp', 'orders', 'lineitem'];

/** @type {(run: (tables: Record<string, Table>) => Promise<object[]>) => Query} */
const query = (run) => (ctx, directory) => {
  const types = { int64: 'number', decimals: 'number' };
  return run(Object.fromEntries(TABLES.map((name) => [name, ctx.parquet(`${directory}/${name}.parquet`, types)])));
};

/** @type {(a: number, b: number) => number} */
const add = (a, b) => a + b;

/** @param {{ l_extendedprice: number, l_discount: number }} item */
const revenueOf = (item) => item.l_extendedprice * (1 - item.l_discount);

/**
 * A comparison for sorting a query's result rows. A minus before a field's name reverses its order.
 * @param {...string} fields
 * @returns {(a: any, b: any) => number}
 */
function by(...fields) {
  const orders = fields.map((field) => (field.startsWith('-') ? [field.slice(1), -1] : [field, 1]));
  return (a, b) => {
    for (const [name, sign] of orders) if (a[name] !== b[name]) return a[name] < b[name] ? -sign : sign;
    return 0;
  };
}

/** @type {(nation: Table) => Promise<Map<number, string>>} */
const nationNames = (nation) => nation.map((row) => [row.n_nationkey, row.n_name]).collectAsMap();

/** @type {(nation: Table, name: string) => Promise<number>} */
const nationKey = async (nation, name) => (await nation.filter((row) => row.n_name === name).first()).n_nationkey;

/** @type {(nation: Table, region: Table, name: string) => Promise<Map<number, string>>} */
async function nationsIn(nation, region, name) {
  const { r_regionkey } = await region.filter((row) => row.r_name === name).first();
  return nationNames(nation.filter((row) => row.n_regionkey === r_regionkey));
}

export const q1 = query(async ({ lineitem }) => {
  const last = new Date('1998-09-02');
  const totals = await lineitem
    .filter((item) => item.l_shipdate <= last)
    .keyBy((item) => [item.l_returnflag, item.l_linestatus])
    .aggregateByKey(
      { quantity: 0, price: 0, revenue: 0, charge: 0, discount: 0, count: 0 },
      (total, item) => {
        total.quantity += item.l_quantity;
        total.price += item.l_extendedprice;
        total.revenue += revenueOf(item);
        total.charge += revenueOf(item) * (1 + item.l_tax);
        total.discount += item.l_discount;
        total.count++;
        return total;
      },
      (a, b) => {
        for (const name of Object.keys(a)) a[name] += b[name];
        return a;
      },
    )
    .collect();
  return totals
    .map(([[l_returnflag, l_linestatus], total]) => ({
      l_returnflag,
      l_linestatus,
      sum_qty: total.quantity,
      sum_base_price: total.price,
      sum_disc_price: total.revenue,
      sum_charge: total.charge,
      avg_qty: total.quantity / total.count,
      avg_price: total.price / total.count,
      avg_disc: total.discount / total.count,
      count_order: total.count,
    }))
    .sort(by('l_returnflag', 'l_linestatus'));
});

export const q2 = query(async ({ region, nation, supplier, part, partsupp }) => {
  const european = await nationsIn(nation, region, 'EUROPE');
  const suppliers = supplier.filter((s) => european.has(s.s_nationkey)).keyBy((s) => s.s_suppkey);
  const parts = part.filter((p) => p.p_size === 15 && p.p_type.endsWith('BRASS')).keyBy((p) => p.p_partkey);
  return partsupp
    .keyBy((offer) => offer.ps_partkey)
    .join(parts)
    .map(([, [offer, p]]) => [offer.ps_suppkey, { ...offer, ...p }])
    .join(suppliers)
    .map(([, [offer, s]]) => [offer.p_partkey, { ...offer, ...s }])
    .groupByKey()
    .flatMap(([, offers]) => {
      const lowest = Math.min(...offers.map((offer) => offer.ps_supplycost));
      return offers.filter((offer) => offer.ps_supplycost === lowest);
    })
    .map((offer) => ({
      s_acctbal: offer.s_acctbal,
      s_name: offer.s_name,
      n_name: european.get(offer.s_nationkey),
      p_partkey: offer.p_partkey,
      p_mfgr: offer.p_mfgr,
      s_address: offer.s_address,
      s_phone: offer.s_phone,
      s_comment: offer.s_comment,
    }))
    .takeOrdered(100, (row) => [-row.s_acctbal, row.n_name, row.s_name, row.p_partkey]);
});

export const q3 = query(({ customer, orders, lineitem }) => {
  const day = new Date('1995-03-15');
  const builders = customer.filter((c) => c.c_mktsegment === 'BUILDING').keyBy((c) => c.c_custkey);
  const placed = orders
    .filter((order) => order.o_orderdate < day)
    .keyBy((order) => order.o_custkey)
    .join(builders)
    .map(([, [order]]) => [order.o_orderkey, order]);
  return lineitem
    .filter((item) => item.l_shipdate > day)
    .keyBy((item) => item.l_orderkey)
    .join(placed)
    .map(([key, [item, order]]) => [[key, order.o_orderdate, order.o_shippriority], revenueOf(item)])
    .reduceByKey(add)
    .map(([[l_orderkey, o_orderdate, o_shippriority], revenue]) => ({
      l_orderkey,
      revenue,
      o_orderdate,
      o_shippriority,
    }))
    .takeOrdered(10, (row) => [-row.revenue, row.o_orderdate]);
});

export const q4 = query(async ({ orders, lineitem }) => {
  const [from, to] = [new Date('1993-07-01'), new Date('1993-10-01')];
  const placed = orders
    .filter((order) => order.o_orderdate >= from && order.o_orderdate < to)
    .keyBy((order) => order.o_orderkey);
  const counts = await lineitem
    .filter((item) => item.l_commitdate < item.l_receiptdate)
    .keyBy((item) => item.l_orderkey)
    .join(placed)
    .map(([key, [, order]]) => [order.o_orderpriority, key])
    .distinct()
    .countByKey();
  return [...counts]
    .map(([o_orderpriority, order_count]) => ({ o_orderpriority, order_count }))
    .sort(by('o_orderpriority'));
});

export const q5 = query(async ({ region, nation, supplier, customer, orders, lineitem }) => {
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const asian = await nationsIn(nation, region, 'ASIA');
  const suppliers = supplier.filter((s) => asian.has(s.s_nationkey)).keyBy((s) => s.s_suppkey);
  const buyers = orders
    .filter((order) => order.o_orderdate >= from && order.o_orderdate < to)
    .keyBy((order) => order.o_custkey)
    .join(customer.filter((c) => asian.has(c.c_nationkey)).keyBy((c) => c.c_custkey))
    .map(([, [order, c]]) => [order.o_orderkey, c]);
  const totals = await lineitem
    .keyBy((item) => item.l_orderkey)
    .join(buyers)
    .map(([, [item, buyer]]) => [item.l_suppkey, { item, buyer }])
    .join(suppliers)
    .filter(([, [{ buyer }, s]]) => buyer.c_nationkey === s.s_nationkey)
    .map(([, [{ item }, s]]) => [asian.get(s.s_nationkey), revenueOf(item)])
    .reduceByKey(add)
    .collect();
  return totals.map(([n_name, revenue]) => ({ n_name, revenue })).sort(by('-revenue'));
});

export const q6 = query(async ({ lineitem }) => {
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const revenue = await lineitem
    .filter((item) => item.l_shipdate >= from && item.l_shipdate < to)
    .filter((item) => item.l_discount >= 0.05 && item.l_discount <= 0.07 && item.l_quantity < 24)
    .map((item) => item.l_extendedprice * item.l_discount)
    .sum();
  return [{ revenue }];
});

export const q7 = query(async ({ nation, supplier, customer, orders, lineitem }) => {
  const [from, to] = [new Date('1995-01-01'), new Date('1996-12-31')];
  const names = await nationNames(nation.filter((n) => n.n_name === 'FRANCE' || n.n_name === 'GERMANY'));
  const buyers = orders
    .keyBy((order) => order.o_custkey)
    .join(customer.filter((c) => names.has(c.c_nationkey)).keyBy((c) => c.c_custkey))
    .map(([, [order, c]]) => [order.o_orderkey, c]);
  const totals = await lineitem
    .filter((item) => item.l_shipdate >= from && item.l_shipdate <= to)
    .keyBy((item) => item.l_suppkey)
    .join(supplier.filter((s) => names.has(s.s_nationkey)).keyBy((s) => s.s_suppkey))
    .map(([, [item, seller]]) => [item.l_orderkey, { item, seller }])
    .join(buyers)
    .values()
    .filter(([{ seller }, buyer]) => seller.s_nationkey !== buyer.c_nationkey)
    .map(([{ item, seller }, buyer]) => [
      [names.get(seller.s_nationkey), names.get(buyer.c_nationkey), item.l_shipdate.getUTCFullYear()],
      revenueOf(item),
    ])
    .reduceByKey(add)
    .collect();
  return totals
    .map(([[supp_nation, cust_nation, l_year], revenue]) => ({ supp_nation, cust_nation, l_year, revenue }))
    .sort(by('supp_nation', 'cust_nation', 'l_year'));
});

export const q8 = query(async ({ region, nation, supplier, customer, part, orders, lineitem }) => {
  const [from, to] = [new Date('1995-01-01'), new Date('1996-12-31')];
  const [american, brazil] = await Promise.all([nationsIn(nation, region, 'AMERICA'), nationKey(nation, 'BRAZIL')]);
  const placed = orders
    .filter((order) => order.o_orderdate >= from && order.o_orderdate <= to)
    .keyBy((order) => order.o_custkey)
    .join(customer.filter((c) => american.has(c.c_nationkey)).keyBy((c) => c.c_custkey))
    .map(([, [order]]) => [order.o_orderkey, order]);
  const totals = await lineitem
    .keyBy((item) => item.l_partkey)
    .join(part.filter((p) => p.p_type === 'ECONOMY ANODIZED STEEL').keyBy((p) => p.p_partkey))
    .map(([, [item]]) => [item.l_orderkey, item])
    .join(placed)
    .map(([, [item, order]]) => [item.l_suppkey, { year: order.o_orderdate.getUTCFullYear(), volume: revenueOf(item) }])
    .join(supplier.keyBy((s) => s.s_suppkey))
    .map(([, [{ year, volume }, s]]) => [year, { all: volume, brazilian: s.s_nationkey === brazil ? volume : 0 }])
    .reduceByKey((a, b) => ({ all: a.all + b.all, brazilian: a.brazilian + b.brazilian }))
    .collect();
  return totals.map(([o_year, { all, brazilian }]) => ({ o_year, mkt_share: brazilian / all })).sort(by('o_year'));
});

export const q9 = query(async ({ nation, supplier, part, partsupp, orders, lineitem }) => {
  const names = await nationNames(nation);
  const offers = partsupp
    .keyBy((offer) => offer.ps_partkey)
    .join(part.filter((p) => p.p_name.includes('green')).keyBy((p) => p.p_partkey))
    .map(([, [offer]]) => [offer.ps_suppkey, offer])
    .join(supplier.keyBy((s) => s.s_suppkey))
    .map(([, [offer, s]]) => [[offer.ps_partkey, offer.ps_suppkey], { ...offer, ...s }]);
  const totals = await lineitem
    .keyBy((item) => [item.l_partkey, item.l_suppkey])
    .join(offers)
    .map(([, [item, offer]]) => [
      item.l_orderkey,
      { nation: names.get(offer.s_nationkey), profit: revenueOf(item) - offer.ps_supplycost * item.l_quantity },
    ])
    .join(orders.keyBy((order) => order.o_orderkey))
    .map(([, [sale, order]]) => [[sale.nation, order.o_orderdate.getUTCFullYear()], sale.profit])
    .reduceByKey(add)
    .collect();
  return totals
    .map(([[name, o_year], sum_profit]) => ({ nation: name, o_year, sum_profit }))
    .sort(by('nation', '-o_year'));
});

export const q10 = query(async ({ nation, customer, orders, lineitem }) => {
  const [from, to] = [new Date('1993-10-01'), new Date('1994-01-01')];
  const names = await nationNames(nation);
  const placed = orders
    .filter((order) => order.o_orderdate >= from && order.o_orderdate < to)
    .keyBy((order) => order.o_orderkey);
  return lineitem
    .filter((item) => item.l_returnflag === 'R')
    .keyBy((item) => item.l_orderkey)
    .join(placed)
    .map(([, [item, order]]) => [order.o_custkey, revenueOf(item)])
    .reduceByKey(add)
    .join(customer.keyBy((c) => c.c_custkey))
    .map(([c_custkey, [revenue, c]]) => ({
      c_custkey,
      c_name: c.c_name,
      revenue,
      c_acctbal: c.c_acctbal,
      n_name: names.get(c.c_nationkey),
      c_address: c.c_address,
      c_phone: c.c_phone,
      c_comment: c.c_comment,
    }))
    .top(20, (row) => row.revenue);
});

export const q11 = query(async ({ nation, supplier, partsupp }) => {
  const germany = await nationKey(nation, 'GERMANY');
  const stock = partsupp
    .keyBy((offer) => offer.ps_suppkey)
    .join(supplier.filter((s) => s.s_nationkey === germany).keyBy((s) => s.s_suppkey))
    .map(([, [offer]]) => [offer.ps_partkey, offer.ps_supplycost * offer.ps_availqty])
    .reduceByKey(add);
  const least = (await stock.values().sum()) * 0.0001;
  const important = await stock.filter(([, value]) => value > least).collect();
  return important.map(([ps_partkey, value]) => ({ ps_partkey, value })).sort(by('-value', 'ps_partkey'));
});

export const q12 = query(async ({ orders, lineitem }) => {
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const counts = await lineitem
    .filter((item) => item.l_shipmode === 'MAIL' || item.l_shipmode === 'SHIP')
    .filter((item) => item.l_receiptdate >= from && item.l_receiptdate < to)
    .filter((item) => item.l_shipdate < item.l_commitdate && item.l_commitdate < item.l_receiptdate)
    .keyBy((item) => item.l_orderkey)
    .join(orders.keyBy((order) => order.o_orderkey))
    .map(([, [item, order]]) => {
      const urgent = order.o_orderpriority === '1-URGENT' || order.o_orderpriority === '2-HIGH';
      return [item.l_shipmode, urgent ? [1, 0] : [0, 1]];
    })
    .reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]])
    .collect();
  return counts
    .map(([l_shipmode, [high_line_count, low_line_count]]) => ({ l_shipmode, high_line_count, low_line_count }))
    .sort(by('l_shipmode'));
});

export const q13 = query(async ({ customer, orders }) => {
  const placed = orders
    .filter((order) => !/special.*requests/.test(order.o_comment))
    .map((order) => [order.o_custkey, 1])
    .reduceByKey(add);
  const counts = await customer
    .keyBy((c) => c.c_custkey)
    .leftOuterJoin(placed)
    .map(([, [, count]]) => count ?? 0)
    .countByValue();
  return [...counts].map(([c_count, custdist]) => ({ c_count, custdist })).sort(by('-custdist', '-c_count'));
});

export const q14 = query(async ({ part, lineitem }) => {
  const [from, to] = [new Date('1995-09-01'), new Date('1995-10-01')];
  const { promoted, all } = await lineitem
    .filter((item) => item.l_shipdate >= from && item.l_shipdate < to)
    .keyBy((item) => item.l_partkey)
    .join(part.keyBy((p) => p.p_partkey))
    .map(([, [item, p]]) => ({ promoted: p.p_type.startsWith('PROMO') ? revenueOf(item) : 0, all: revenueOf(item) }))
    .reduce((a, b) => ({ promoted: a.promoted + b.promoted, all: a.all + b.all }));
  return [{ promo_revenue: (100 * promoted) / all }];
});

export const q15 = query(async ({ supplier, lineitem }) => {
  const [from, to] = [new Date('1996-01-01'), new Date('1996-04-01')];
  const revenues = lineitem
    .filter((item) => item.l_shipdate >= from && item.l_shipdate < to)
    .map((item) => [item.l_suppkey, revenueOf(item)])
    .reduceByKey(add);
  const highest = await revenues.values().max();
  const best = await revenues
    .filter(([, revenue]) => revenue === highest)
    .join(supplier.keyBy((s) => s.s_suppkey))
    .map(([s_suppkey, [total_revenue, { s_name, s_address, s_phone }]]) => ({
      s_suppkey,
      s_name,
      s_address,
      s_phone,
      total_revenue,
    }))
    .collect();
  return best.sort(by('s_suppkey'));
});

export const q16 = query(async ({ supplier, part, partsupp }) => {
  const sizes = new Set([49, 14, 23, 45, 19, 3, 36, 9]);
  const parts = part
    .filter((p) => p.p_brand !== 'Brand#45' && !p.p_type.startsWith('MEDIUM POLISHED') && sizes.has(p.p_size))
    .keyBy((p) => p.p_partkey);
  const criticised = new Set(
    await supplier
      .filter((s) => /Customer.*Complaints/.test(s.s_comment))
      .map((s) => s.s_suppkey)
      .collect(),
  );
  const counts = await partsupp
    .filter((offer) => !criticised.has(offer.ps_suppkey))
    .keyBy((offer) => offer.ps_partkey)
    .join(parts)
    .map(([, [offer, p]]) => [[p.p_brand, p.p_type, p.p_size], offer.ps_suppkey])
    .groupByKey()
    .map(([[p_brand, p_type, p_size], keys]) => ({ p_brand, p_type, p_size, supplier_cnt: new Set(keys).size }))
    .collect();
  return counts.sort(by('-supplier_cnt', 'p_brand', 'p_type', 'p_size'));
});

export const q17 = query(async ({ part, lineitem }) => {
  const parts = part.filter((p) => p.p_brand === 'Brand#23' && p.p_container === 'MED BOX').keyBy((p) => p.p_partkey);
  const lost = await lineitem
    .keyBy((item) => item.l_partkey)
    .join(parts)
    .mapValues(([item]) => item)
    .groupByKey()
    .flatMap(([, items]) => {
      const mean = items.reduce((sum, item) => sum + item.l_quantity, 0) / items.length;
      return items.filter((item) => item.l_quantity < 0.2 * mean);
    })
    .map((item) => item.l_extendedprice)
    .sum();
  return [{ avg_yearly: lost / 7 }];
});

export const q18 = query(({ customer, orders, lineitem }) =>
  lineitem
    .map((item) => [item.l_orderkey, item.l_quantity])
    .reduceByKey(add)
    .filter(([, quantity]) => quantity > 300)
    .join(orders.keyBy((order) => order.o_orderkey))
    .map(([, [quantity, order]]) => [order.o_custkey, { quantity, order }])
    .join(customer.keyBy((c) => c.c_custkey))
    .map(([c_custkey, [{ quantity, order }, c]]) => ({
      c_name: c.c_name,
      c_custkey,
      o_orderkey: order.o_orderkey,
      o_orderdate: order.o_orderdate,
      o_totalprice: order.o_totalprice,
      sum_qty: quantity,
    }))
    .takeOrdered(100, (row) => [-row.o_totalprice, row.o_orderdate]),
);

export const q19 = query(async ({ part, lineitem }) => {
  const deals = new Map([
    ['Brand#12', { containers: ['SM CASE', 'SM BOX', 'SM PACK', 'SM PKG'], size: 5, quantity: 1 }],
    ['Brand#23', { containers: ['MED BAG', 'MED BOX', 'MED PKG', 'MED PACK'], size: 10, quantity: 10 }],
    ['Brand#34', { containers: ['LG CASE', 'LG BOX', 'LG PACK', 'LG PKG'], size: 15, quantity: 20 }],
  ]);
  const parts = part
    .filter((p) => {
      const deal = deals.get(p.p_brand);
      return deal?.containers.includes(p.p_container) && p.p_size >= 1 && p.p_size <= deal.size;
    })
    .keyBy((p) => p.p_partkey);
  const revenue = await lineitem
    .filter((item) => item.l_shipmode === 'AIR' || item.l_shipmode === 'AIR REG')
    .filter((item) => item.l_shipinstruct === 'DELIVER IN PERSON')
    .keyBy((item) => item.l_partkey)
    .join(parts)
    .values()
    .filter(([item, p]) => {
      const { quantity } = deals.get(p.p_brand);
      return item.l_quantity >= quantity && item.l_quantity <= quantity + 10;
    })
    .map(([item]) => revenueOf(item))
    .sum();
  return [{ revenue }];
});

export const q20 = query(async ({ nation, supplier, part, partsupp, lineitem }) => {
  const [from, to] = [new Date('1994-01-01'), new Date('1995-01-01')];
  const canada = await nationKey(nation, 'CANADA');
  const offers = partsupp
    .keyBy((offer) => offer.ps_partkey)
    .join(part.filter((p) => p.p_name.startsWith('forest')).keyBy((p) => p.p_partkey))
    .map(([, [offer]]) => [[offer.ps_partkey, offer.ps_suppkey], offer]);
  const overstocked = await lineitem
    .filter((item) => item.l_shipdate >= from && item.l_shipdate < to)
    .keyBy((item) => [item.l_partkey, item.l_suppkey])
    .join(offers)
    .mapValues(([item, offer]) => ({ shipped: item.l_quantity, available: offer.ps_availqty }))
    .reduceByKey((a, b) => ({ ...a, shipped: a.shipped + b.shipped }))
    .filter(([, { shipped, available }]) => available > 0.5 * shipped)
    .map(([[, key], stock]) => [key, stock])
    .join(supplier.filter((s) => s.s_nationkey === canada).keyBy((s) => s.s_suppkey))
    .map(([, [, { s_name, s_address }]]) => ({ s_name, s_address }))
    .distinct()
    .collect();
  return overstocked.sort(by('s_name'));
});

export const q21 = query(async ({ nation, supplier, orders, lineitem }) => {
  const saudiArabia = await nationKey(nation, 'SAUDI ARABIA');
  const isLate = (item) => item.l_receiptdate > item.l_commitdate;
  const late = lineitem
    .filter(isLate)
    .keyBy((item) => item.l_suppkey)
    .join(supplier.filter((s) => s.s_nationkey === saudiArabia).keyBy((s) => s.s_suppkey))
    .map(([, [item, s]]) => [item.l_orderkey, { ...item, ...s }])
    .join(orders.filter((order) => order.o_orderstatus === 'F').keyBy((order) => order.o_orderkey))
    .mapValues(([item]) => item);
  // Each late line meets the lines of other suppliers in its order. It counts if there are some, and none is late.
  const counts = await lineitem
    .keyBy((item) => item.l_orderkey)
    .join(late)
    .filter(([, [other, item]]) => other.l_suppkey !== item.l_suppkey)
    .map(([key, [other, item]]) => [[item.s_name, key, item.l_linenumber], isLate(other)])
    .reduceByKey((a, b) => a || b)
    .filter(([, othersLate]) => !othersLate)
    .map(([[name]]) => name)
    .countByValue();
  return [...counts]
    .map(([s_name, numwait]) => ({ s_name, numwait }))
    .sort(by('-numwait', 's_name'))
    .slice(0, 100);
});

export const q22 = query(async ({ customer, orders }) => {
  const codes = new Set(['13', '31', '23', '29', '30', '18', '17']);
  const customers = customer.filter((c) => codes.has(c.c_phone.slice(0, 2)));
  const mean = await customers
    .map((c) => c.c_acctbal)
    .filter((balance) => balance > 0)
    .mean();
  const totals = await customers
    .filter((c) => c.c_acctbal > mean)
    .keyBy((c) => c.c_custkey)
    .subtractByKey(orders.keyBy((order) => order.o_custkey))
    .map(([, c]) => [c.c_phone.slice(0, 2), { numcust: 1, totacctbal: c.c_acctbal }])
    .reduceByKey((a, b) => ({ numcust: a.numcust + b.numcust, totacctbal: a.totacctbal + b.totacctbal }))
    .collect();
  return totals.map(([cntrycode, total]) => ({ cntrycode, ...total })).sort(by('cntrycode'));
});
