"""What people and historians call the columns of an export."""

import re
from functools import lru_cache

from headrace.readings.tables.text import bare

# The likelier name comes first.
TAG = """tag tagname varname fqn pointname point pipoint signal signalname variable variablename sensor sensorname
    tagpath path name item itemname itemid channel parameter metric field datapoint nodeid tagid sensorid pointid
    measurement key topic variabel messstelle datenpunkt kanal capteur etiqueta senal tagi id"""
VALUE = """value varvalue val tagvalue values reading measuredvalue numericvalue floatvalue pv v wert messwert valeur
    valor valore waarde varde verdi arvo wartosc значение 值 値 avg average mean result measurement"""
QUALITY = """opcquality quality validity qualitycode dataquality qualityflag qualitat qualite calidad qualita qualidade
    kwaliteit kvalitet laatu qual good isgood valid isvalid questionable statuscode status flag q"""
UNIT = "unit units uom engunits engunit engineeringunits unitsabbreviation einheit unite unidad enhet yksikko"
YEAR = "year yr yyyy yy jahr annee ano anno jaar ar vuosi rok год 年"
MONTH = "month mon mo monat mois mes mese maand manad maned kuukausi miesiac месяц 月 mm"
DAY = "day dd dy tag jour dia giorno dag paiva dzien день 日"
HOUR = "hour hr hh stunde heure hora ora uur timme tunti godzina час 時 时"
MINUTE = "minute min mi minuto minut minuut minuutti minuta минута 分"
SECOND = "second sec ss sekunde seconde segundo secondo sekund sekunti sekunda секунда 秒"
TIME_OF_DAY = f"{HOUR} time timeofday localtime timeutc clock uhrzeit zeit tijd czas aika klo tid время 时间 時刻"

_TIME = re.compile(
    r"time|date|stamp|zeit|datum|horodat|fecha|heure|tijd|czas|aika|paiva|epoch|unix|время|дата|时间|時間|時刻|日時|日期|日付"
    r"|^(t|ts|dt|utc|day|when|period|index|dat[ao]|datah?ora|h?ora|pvm|k?lo|tid|tid[sp].*|hour)$"
)


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """Only its letters and digits, without what is in brackets."""
    return re.sub(r"\[.*\]|\(.*\)|[\W_]", "", bare(heading[:200]))


def is_among(heading: str, names: str) -> bool:
    return key(heading) in names.split()


def names_time(heading: str) -> bool:
    return bool(_TIME.search(key(heading)))


def find(headings: dict[int, str], names: str) -> int | None:
    """The column with the likeliest of the names."""
    keys = {key(heading): index for index, heading in reversed(headings.items())}
    return next((keys[name] for name in names.split() if name in keys), None)
