"""The usual names of the columns that identify rows, in order of preference."""

DATE_NAMES = (
    *("date", "dates", "datetime", "timestamp", "datum", "fecha", "trade date", "tradedate"),
    *("datadate", "caldt", "dlycaldt", "mthcaldt", "yyyymmdd", "yyyymm", "period"),
    *("trddt", "trdmnt", "trade dt", "日期", "交易日期", "日付", "fyear"),
)
DATE_PARTS = ("year", "quarter", "month", "week", "day", "time")
ID_NAMES = (
    *("id", "permno", "gvkey", "isin", "cusip", "sedol", "figi", "ric", "secid", "ticker", "tic"),
    *("symbol", "asset", "asset id", "security", "security id", "stock", "stock id", "instrument"),
    *("stkcd", "ts code", "s info windcode", "证券代码", "股票代码", "代码"),
)
OTHER_KEYS = ("permco", "ncusip", "cik", "siccd", "sic", "naics", "gics", "exchcd", "shrcd")


def plain_name(name: object) -> str:
    """As the lists here spell it."""
    return str(name).strip().lower().replace("_", " ")
