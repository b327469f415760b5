"""Which code page a text is in.

A table has too little text for the frequencies of letters to tell. But a word that is known to
belong in it, and that one code page spells from its bytes, settles the matter.
"""

from collections.abc import Sequence

# Words that head market data: date, close, price, volume, code, name, return and the like.
_WORDS = {
    "GB18030": "日期 时间 收盘 开盘 价格 成交 代码 名称 简称 收益 涨跌 股票 证券 行业 指数 净值",
    "cp950": "日期 時間 收盤 開盤 價格 成交 代碼 代號 名稱 報酬 漲跌 股票 證券 產業 指數 年月",
    "cp932": "日付 日時 年月 終値 始値 価格 株価 出来高 銘柄 コード 収益 業種 指数 基準",
    "cp949": "날짜 일자 종가 시가 가격 거래량 종목 코드 수익률 등락 업종 지수",
    "cp1251": "Дата дата ДАТА Цена цена Закрыти Объем Объём Тикер Доходность",
    "cp1250": "Zamknięcie Najwyższy Najniższy Závěr Změna",
    "cp1254": "Şimdi Değişim Düşük",
    "cp1253": "Ημερομηνία Τιμή Κλείσιμο",
    "cp1255": "תאריך שער מחיר",
    "cp1256": "تاريخ سعر إغلاق",
    "cp874": "วันที่ ราคา",
    "EUC-JP": "日付 終値 始値 出来高 銘柄 コード",
    "KOI8-R": "Дата Цена Закрыти Объем",
    "cp866": "Дата Цена Закрыти Объем",
    "cp1257": "",
    "cp1258": "",
    "cp850": "",
    "Mac-Roman": "",
}
_SAMPLE = 1 << 18


def find_code_page(
    data: bytes, western: str, expected: Sequence[str]
) -> tuple[str, str, str] | None:
    """The code page that spells more known words than the `western` reading, one such word,
    and the text."""
    # A single letter proves little: two code pages may spell different ones from the same byte.
    telling = [word for word in expected if not word.isascii() and len(word) > 1]

    def words_in(text: str, page: str) -> list[str]:
        folded = text.casefold()
        given = [word for word in telling if word.casefold() in folded]
        return given + [word for word in _WORDS.get(page, "").split() if word in text]

    found = {page: words_in(data[:_SAMPLE].decode(page, "replace"), page) for page in _WORDS}
    # Text that is mostly UTF-8 spells its own words.
    to_beat = max(len(words_in(western[:_SAMPLE], page)) for page in _WORDS)
    for page in sorted(found, key=lambda page: -len(found[page])):
        if len(found[page]) > to_beat:
            try:
                return page, found[page][0], data.decode(page)
            except UnicodeError:
                continue
    return None
