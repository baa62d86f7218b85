"""The usual headers and cell contents of ad platforms' files, and what each one means."""

import re
from typing import Any

# For each role the headers that mean it, best first, without case, spacing, unit or currency.
_LABELS = {
    "auction": "auction impression imp request bidrequest item pvindex keypart keyword query good",
    "advertiser": "advertiser bidadvertiser campaign bidder buyer seat bidbidder bidbuyer agent",
    "cluster": "cluster",
}
_OTHERS = {
    "auction": "id rowlabels",
    "advertiser": "name biddercode adsetid adsetname",
    "value": "value valuation bidvalue bid bidprice bidamount maxbid price "
    "valueperclick cpc maxcpc cpcbid bidperclick",
    "budget": "budget totalbudget budgetamount budgets dailybudget campaignbudget advertiserbudget "
    "campaignbudgetamount campaignbudgettotalamount dailycap dailyspendcap dailylimit",
    "multiplier": "pacingmultiplier multiplier pacingfactor",
    "click_rate": "clickrate pctr ctr predictedctr clickthroughrate clickprobability",
    "count": "count counts auctioncount nauctions numauctions",
    "time": "timestamp datetime time eventtime auctiontime timestepindex date",
    "floor": "floor floorprice bidfloor reserve reserveprice",
    "currency": "currency currencycode cur curr ccy bidcur bidcurrency bidfloorcur",
    "status": "status bidstatus statusmessage bidstate bidrejectionreason rejectionreason "
    "rejectreason rejectedreason filterreason filteredreason lossreason lossreasoncode losscode "
    "rejected isrejected filtered isfiltered blocked isblocked timedout eligible iseligible",
    # These say on which day an auction ran, but do not sort the log.
    "date": "day dt ds ts eventdate logdate auctiondate biddate requestdate eventtimestamp "
    "auctiontimestamp requesttimestamp bidtimestamp requesttime bidtime createdat timeusec2 hour",
    "won": "won win winner iswon iswin iswinner haswon didwin winflag bidwon wonauction winning "
    "iswinning iswinningbid auctionwon winnerid winningadvertiser xi",
    "paid": "paid paidprice pricepaid payprice amountpaid payment clearingprice clearprice "
    "winprice winningprice settlementprice auctionprice chargedprice charge winningbid spend "
    "spent cost amountspent actualspend realspend observedspend totalspend totalcost "
    "mediacost mediaspend",
    "conversion_rate": "conversionrate convrate cvr",
    "conversion_value": "valueperconversion valueconv conversionvalueperconversion",
    "quantity": "quantity quantities qty supply units stock copies",
    "budget_period": "budgettype budgetperiod campaignbudgetperiod budgetinterval budgetfrequency "
    "budgetmode campaignbudgettype adsetbudgettype budgetbudgettype budgetrecurrence",
    "skipped": "sharelosttobudget impressionsharelosttobudget searchlostisbudget "
    "searchbudgetlostimpressionshare skippedshare skiprate",
    "day_share": "shareofday",
    "daily_overspend": "dailyoverspend",
    "budget_id": "budgetid sharedbudgetid campaignbudgetid campaignbudgetresourcename "
    "campaigncampaignbudget sharedbudget sharedbudgetname budgetname campaignbudgetname "
    "budgetgroup budgetgroupid budgetpool budgetpoolid",
}
HEADERS = {
    role: [
        *(
            word + ending
            for word in _LABELS.get(role, "").split()
            for ending in ("id", "", "name", "number", "key")
        ),
        *_OTHERS.get(role, "").split(),
    ]
    for role in _LABELS | _OTHERS
}
_ROLES = {header: role for role, headers in HEADERS.items() for header in headers}
_OF_TIME = "(event|auction|request|bid|log|impression|server|partition|local|utc|unix|epoch)*"
_PARTS_OF_TIME = {
    "year": "year|yr|yyyy",
    "month": "month",
    "day": "day|dayofmonth|dd",
    "hour": "hour|hr|hh|hourofday|houroftheday",
    "minute": "minute",
}
# Headers that no list could hold all of.
_PATTERNS = {
    "budget": r"(avg|average|campaign|adset|daily|weekly|monthly|lifetime|total|day|week|month)*"
    r"budget(amount|per|daily|weekly|monthly|lifetime|total|day|week|month)*",
    "floor": r"(bid|seller|publisher|auction|imp|hard|price|applied|effective|min|minimum)*"
    r"(floor|reserve)(price|value|amount)?|min(imum)?(bid|price|bidprice)",
    "click_rate": r"(estimated|predicted|expected|est|pred|p|e)?(ctr|click(through)?rate|"
    r"clickprob(ability)?)(estimate|prediction|predicted|pct|percent|percentage)?|pclick",
    "return_target": r"(avg|average)?((t|target|min|minimum)(roas|roi|return\w*)|"
    r"(roas|roi|return\w*)(target|goal))(percent)?",
    "target_cpa": r"(avg|average)?((t|target|max)(cpa|costper\w+)|cpa(target|goal|constraint))",
    "status": r"(bid)?(reject(ed|ion)?|filter(ed|ing)?|block(ed)?|drop(ped)?)reason(code|name)?",
    "currency": r"(?!orig).*currency(code)?",
    "time_zone": r"(ad|account|advertiser|customer|campaign|profile|report|reporting|display|"
    r"budget|billing|local)*(timezone|tz)(name|id|code|offset|offsethoursutc)?|(utc|gmt)offset",
    "date": rf"{_OF_TIME}(time|timestamp|datetime|date|ts|dt)(utc|gmt|local|ms|millis|us|usec|ns|"
    rf"sec|secs|seconds|epoch|unix)*|{_OF_TIME}({'|'.join(_PARTS_OF_TIME.values())})(utc|local)?",
}
# What either file may say about a campaign. These are looked for among the columns left over.
TRAITS = {
    "quality_score": r"(ad|bid|campaign)?(quality(score|factor)|relevancescore|qscore)|quality",
    "account": r"(ad|advertiser)?account(id|name|number|key)?|customer(id|descriptivename)",
    "delivery": r"(campaign|budget|ad)?(delivery|pacing)(method|type|mode|strategy)?|"
    r"(is)?throttl(e|ed|ing)",
}
# SCOPE matches the headers of columns within which an auction id may be unique, such as a day.
# OF_ONE_BID matches those that only tell one auction's bids apart.
SCOPE = re.compile(
    r"(ad)?(unit|slot|placement|tag|imp|impression|request|transaction|page|pageview|session|"
    r"(time)?step|(delivery)?period|episode|batch|day|date|dt|ds|hour|week)"
    r"(code|id|index|idx|name|number|no|path)?"
)
OF_ONE_BID = re.compile(r".*(creative|crid|adid|bidid|deal|size|width|height|round|seq|attempt).*")
PERIODS = {
    "day": {"daily", "day"},
    "week": {"weekly", "week"},
    "month": {"monthly", "month"},
    "total": {"lifetime", "total", "flight", "custom"},
}
_BID_BASES = {
    "click": {"cpc", "ecpc", "ocpc", "ppc", "click", "clicks"},
    "thousand": {"cpm", "vcpm", "ecpm", "ocpm", "mille", "thousand"},
    "impression": {"impression", "impressions", "imp", "auction"},
}
_MONEY = {"amount", "currency", "money", "spend", "cost", "dollars"}
_COUNTED = {"impression", "impressions", "imps", "click", "clicks", "views", "conversions"}
PER_CLICK = ("valueperclick", "cpc", "maxcpc", "cpcbid", "bidperclick")
# Ids that only name an auction together: Ad Manager's, AuctionNet's and OpenRTB's.
PAIRED_IDS = [
    ("keypart", "timeusec2"),
    ("deliveryperiodindex", "pvindex"),
    *(
        (whole, part)
        for whole in ("requestid", "bidrequestid")
        for part in ("impressionid", "impid")
    ),
]

_DOLLARS = "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP"
_CODES = f"{_DOLLARS} EUR GBP JPY CNY CHF INR BRL KRW RUB SEK NOK DKK PLN CZK HUF ZAR ILS AED IDR"
CURRENCIES = {code: {code} for code in _CODES.split()} | {
    sign: set(codes.split())
    for sign, codes in {
        **{"$": _DOLLARS, "US$": "USD", "CA$": "CAD", "A$": "AUD", "R$": "BRL", "€": "EUR"},
        **{"£": "GBP", "¥": "JPY CNY", "￥": "JPY CNY", "₹": "INR", "₩": "KRW", "₽": "RUB"},
        **{"₪": "ILS", "kr": "SEK NOK DKK", "zł": "PLN", "Kč": "CZK"},
    }.items()
}
WITHOUT_CENTS = {"JPY", "KRW", "₩", "VND", "CLP", "ISK", "PYG"}
# Meta's API counts these in whole units, and every other currency in hundredths. ¥ may be yen.
WHOLE_UNITS_AT_META = WITHOUT_CENTS | {"COP", "CRC", "HUF", "IDR", "TWD", "¥", "￥"}
# These patterns serve both Python and Arrow.
CURRENCY = "|".join(re.escape(sign) for sign in sorted(CURRENCIES, key=len, reverse=True))
TOTAL = r"(?i)^\s*((grand |sub-?)?totals?|sum|summe|gesamt|gesamtergebnis)\s*(:.*|\(.*\))?\s*$"
NO_BID = ("", "-", "--", "–", "—", "null", "none", "na", "n/a", "<na>", "\\n")
NO_BID_MARKERS = (
    r"(?i)^(no[ _-]?(bid|response|fill|ad)s?|time[d]?[ _-]?out|pass(back)?|error|nil|empty|"
    r"rejected|filtered|blocked|did[ _]not[ _]bid)$"
)
OTHER_UNITS = {"cents", "pence", "thousands", "millions", "000", "000s", "nanos"}
NO_LIMIT = ("inf", "+inf", "infinity", "∞", "unlimited", "no limit")

DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d\d?(?![\d.])|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?(?![\d.])|"
    r"(\w+, )?[A-Za-z]{3,9}\.? \d\d?,? \d{4}|\d\d?[ -][A-Za-z]{3,9},?[ -]\d\d"
)
_NUMBER = re.compile(
    rf"[-+−]?({CURRENCY})?\s*[-+−]?[.,]?\d[\d.,'’\s]*([eE][-+]?\d+)?\s*({CURRENCY}|%)?"
)
_UNIT_WORDS = {"in", "cents", "micro", "micros", "cpm", "ecpm", *_CODES.lower().split()}


def words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).lower())


def key(header: str) -> str:
    """Reduce a header to its form in ``HEADERS``: "Bid Price (USD micros)" becomes "bidprice"."""
    parts = words(header)
    rest = "".join(word for word in parts if word not in _UNIT_WORDS)
    return rest or ("price" if {"cpm", "ecpm"} & set(parts) else "")


def role_of(header: str) -> str | None:
    """Return the role that a header suggests, such as "auction" or "budget", or else None.

    A path such as ``segments.date`` is judged by its last part, unless that is as vague as "id".
    """
    plain = key(header)
    matches = (role for role, pattern in _PATTERNS.items() if re.fullmatch(pattern, plain))
    if role := _ROLES.get(plain) or next(matches, None):
        return role
    last = header.rpartition(".")[2]
    return role_of(last) if last != header and key(last) not in ("id", "name", "status") else None


def rank_of(header: str, role: str) -> int:
    """Return a header's rank among those for a role. A lower rank is a better match."""
    return [*HEADERS.get(role, ()), key(header)].index(key(header))


def period_of(text: str) -> str:
    """Return the period that a budget's header or type names, or "" if it names none.

    The periods are "day", "week", "month" and "total".
    """
    if key(text) == "campaignbudgetamount":  # in the Google Ads API it is a day's
        return "day"
    return next((period for period, said in PERIODS.items() if said.intersection(words(text))), "")


def part_of_time(header: str) -> str | None:
    """Return which of "year", "month", "day", "hour" or "minute" a header names, or else None."""
    for part, said in _PARTS_OF_TIME.items():
        if re.fullmatch(rf"{_OF_TIME}({said})(utc|local)?", key(header.rpartition(".")[2])):
            return part
    return None


def unit_of(header: str) -> Any:
    parts = set(words(header))
    found = {"cpm": {"cpm", "ecpm"} & parts, "micros": {"micro", "micros"} & parts}
    return "-".join(unit for unit, is_there in found.items() if is_there) or None


def with_unit_of_bids(unit: str, of_bids: str) -> str:
    """Complete a column's unit from the bids' unit, of which its header may name only a part.

    For example, "floor_micros" beside bids in "cpm-micros" is taken to be in "cpm-micros" too.
    """
    return "-".join(half for half in ("cpm", "micros") if half in unit + of_bids)


def bid_basis(cell: str) -> str:
    """Return what a bid of this type pays for, or "" if that is unknown.

    The answers are "click", "thousand" (impressions) and "impression".
    """
    return next((basis for basis, said in _BID_BASES.items() if said.intersection(words(cell))), "")


def says_percent(header: str) -> bool:
    return "%" in header or "percent" in key(header) or key(header).endswith("pct")


def without_unit(header: str) -> str:
    """Strip the unit from a header such as "acme_micros" or "Acme (CPM)", leaving the name."""
    return re.sub(r"(?i)([ _(]+(cpm|micros)\)?)+$", "", header)


def currencies_of(header: str) -> list[str]:
    """Return the currencies that a header names, as "Bid (€)" and "bid_usd" do.

    A code at the start, as in the advertiser's name "CAD Tools", does not count.
    """
    signs = re.findall(rf"[(\[ ]({CURRENCY})(?:[)\] ]|$)", header)
    return signs + [word.upper() for word in words(header)[1:] if word.upper() in CURRENCIES]


def says_no_limit(mode: str) -> bool:
    return bool(re.search("infinite|unlimited|uncapped|no(limit|cap|budget)", key(mode)))


def says_throttled(header: str, cell: str) -> bool:
    """Whether a cell says that a campaign is throttled.

    Examples are "Throttled" under the header "delivery", and "true" under "is_throttled".
    """
    said = " ".join(words(cell))
    if said in ("true", "t", "yes", "y", "1", "1 0"):
        return "throttl" in key(header)
    is_denied = re.search(r"\b(not?|non) |unthrottl", said)
    return bool(re.search("throttl|probabilistic", said)) and not is_denied


def is_money(cell: str) -> bool:
    """Whether a cell says that amounts are money, as Display & Video 360's "Amount" does."""
    return not _MONEY.isdisjoint(words(cell))


def is_count(text: str) -> bool:
    """Whether a cell or a header says that amounts are impressions, clicks or the like."""
    return not _COUNTED.isdisjoint(words(text))


def is_total(cell: str) -> bool:
    return re.match(TOTAL, cell) is not None


def is_number(cell: str) -> bool:
    """Whether a trimmed cell looks like a number in any country's notation."""
    return _NUMBER.fullmatch(cell) is not None or cell.lower() in (*NO_LIMIT, "nan")


def is_text(cell: str) -> bool:
    return cell.lower() not in NO_BID and not is_number(cell)
