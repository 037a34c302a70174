"""What a heading, a sheet's title or an array's name says that it holds."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

LOOSE, PLAIN, GIVEN = 1, 2, 3
"""How surely a column has its role: a word hints at it, the whole heading says it, or the user does."""


class Meaning(NamedTuple):
    role: str | None = None
    """`job`, `operation`, `task` (either), `machine`, `factory`, `time`, `route` or `setup`; `aside` for dates,
    weights, totals and remarks; `other` for numbers that are no processing times."""
    strength: int = 0


# Words are in lower case, with no accents and no spaces. A plain word is the whole heading.
_PLAIN = {
    "job": "job|order|part|product|lot|item|processplan|zadanie|auftrag|auftrage|werkstuck|produkt|trabajo|tarea|pedido"
    "|orden|pieza|producto|trabalho|ordem|peca|produto|travail|travaux|commande|piece|produit|ordre|工件|订单|作业|零件"
    "|产品|訂單|ジョブ|製品|注文|작업|제품|주문",
    "operation": "operation|op|step|stage|sequence|operacja|arbeitsgang|arbeitsschritt|vorgang|schritt|operacion|etapa"
    "|paso|secuencia|operacao|passo|sequencia|etape|工序|步骤|工程|オペレーション|공정",
    "task": "task|tarefa|tache|aufgabe|任务|作業|タスク",
    "machine": "machine|resource|workcenter|workcentre|workstation|station|maszyna|maschine|maschinen|arbeitsplatz"
    "|maquina|recurso|ressource|设备|机器|机床|機器|設備|機械|マシン|기계|설비",
    "factory": "factory|factories|plant|site|fmu|werk|fabrik|fabrica|planta|usine|工厂|工廠|工場|공장",
    "time": "(processing|process|proc|execution|run|operation)?time|duration|pt|czas|(bearbeitungs|prozess|lauf)?"
    "(zeit|dauer)|(tiempo|tempo|temps|duracion|duracao|duree)(de?(proceso|procesamiento|processamento|traitement)"
    "|operatoire)?|(加工|处理|処理|作業|所要)?(时长|时间|時間|工时)|(가공|처리|작업|소요)?시간",
    "route": "(job)?(route|routing)|machines?(sequence|order|route)|maschinen(reihen)?folge|ruta|rota|roteiro|gamme"
    "|工艺路线",
    "aside": "due(date|time)?|deadline|weight|priority|release(date|time)?|total(time)?|sum|note|comment|remark|交货期"
    "|交貨期|交期",
    "setup": "(setup|changeover)time|rustzeit|rustzeiten|准备时间",
    "other": "quantity|quantities|qty|amount|count|demand|(batch|lot)size|cost|price|profit|revenue|penalty|energy"
    "|(transport|travel|transfer|wait|waiting|queue|lead)time|transport|speed|运输时间|到达时间"
    "|(start|end|finish|completion|arrival|ready)(time|date)|(number|no|num|nb|n)(of)?(operation|op|step|machine)s"
    "|menge|anzahl|stuckzahl|kosten|preis|termin|liefertermin|prioritat|gewicht|summe|gesamt|cantidad|coste?|costo"
    "|precio|prioridad|peso|fechadeentrega|quantidade|custo|preco|prazo|prioridade|quantite|cout|prix|priorite|poids"
    "|echeance|数量|批量|成本|权重|优先级|合计|总计|納期|수량|납기",
}
JOB_DATA = ("release", "due", "weight")
_ADDITIONS = {
    "release": "(job)?(release(date|time)?|(ready|arrival)(date|time))s?|(到达|释放|投放|到達)时间",
    "due": "(job)?(due(date|time)?|deadline)s?|(liefer)?termin|fechadeentrega|prazo|echeance|交[货貨]?期|納期|납기",
    "weight": "(job|tardiness)?weights?|gewicht|peso|poids|权重",
    "transport": "(transport(ation)?|travel|transfer)(times?|matrix)?|运输时间",
    "speeds": "speed(level)?s?",
}
_BEFORE = "(?:(?:id|no|nr|n|num|numero|codigo|code)(?:de|del|dela|da|do|du|d)?)?"
_AFTER = "s?(?:id|no|nr|number|index|idx|num|nummer|code|type|name|号|编号|編號|序号|名称|名|番号|번호|명)?"
_WHOLE = {role: re.compile(f"{_BEFORE}(?:{words}){_AFTER}") for role, words in _PLAIN.items()}

# A loose word is one word of the heading. The first role that has one wins: a "setup time" is no time.
_LOOSE = {
    "setup": r"setup|set up|change ?over|sdst|ssd|\w*rust(zeit\w*|en)|preparacion|preparacao|reglage|changement"
    r"|\w*(准备|换模|换型|切换|调整|段取|준비|셋업)\w*",
    "other": "due|deadline|release|arrival|ready|start|end|total|wait|waiting|queue|idle|lead|transport|travel|transfer"
    "|distance|cost|price|energy|power|weight|priority|quantity|qty|size|count|date|capacity|speed"
    r"|\w*(数量|數量)\w*",
    "time": r"time|duration|dur|hour|hr|minute|min|second|sec|day|runtime|proctime|ptime|\w*(zeit|zeiten|dauer)|stunden"
    r"|std|minuten|tiempo|tempo|temp|duracion|duracao|duree|hora|heure|minuto|durata|\w*(时间|時間|时长|工时|耗时|分钟|小时"
    r"|시간)\w*|^[tpd]$",
    "route": r"route|routing|\w*reihenfolge|\w*(顺序|路线)\w*",
    "machine": r"machine|mach|mch|mc|jm|equipment|resource|station|cent(er|re)|maschine|maquina|macchina|equipo|poste"
    r"|equipamento|anlage|\w*(机器|设备|机床|機械|기계|설비)\w*|^m$",
    "operation": r"operation|op|oper|step|stage|seq|sequence|position|pos|phase|fase|process|etapa|etape|schritt"
    r"|operacion|operacao|arbeitsgang|\w*(工序|工程|공정)\w*|^o$",
    "job": r"job|order|part|product|lot|batch|lote|workpiece|auftrag|trabajo|tarea|tarefa|\w*(工件|零件|订单)\w*|^j$",
}
_WORD = {role: re.compile(rf"\b(?:{words})s?\b") for role, words in _LOOSE.items()}
_LONGEST = 80
_DIGITS = re.compile(r"\d+")
"""The headings of a series mean the same, so each series is looked up once."""


def _folded(heading: str) -> str:
    """In lower case, with a space between words, and with no accents on Latin letters."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:_LONGEST])).casefold()
    text = "".join(unicodedata.normalize("NFD", letter)[0] if letter < "\u0250" else letter for letter in text)
    return " ".join(re.sub(r"[\W_]", " ", text).split())


def _without_unit(heading: str) -> str:
    return re.sub(r"[(\[（].*", "", heading, flags=re.S)


def meaning(heading: str) -> Meaning:
    """A unit in brackets does not count, nor does what follows a slash, as in `Job/Machine` or `Time/min`.

    >>> meaning("Durée (min)"), meaning("processing_time_min"), meaning("Welding")
    (Meaning(role='time', strength=2), Meaning(role='time', strength=1), Meaning(role=None, strength=0))
    """
    return _meaning(_DIGITS.sub("0", heading))


@lru_cache(maxsize=4096)
def _meaning(heading: str) -> Meaning:
    bare = _without_unit(heading)
    for text in (bare, re.split(r"[/\\]", bare)[0]):
        word = _folded(text).replace(" ", "")
        if role := next((role for role, pattern in _WHOLE.items() if pattern.fullmatch(word)), None):
            return Meaning(role, PLAIN)
    words = _folded(bare) or _folded(heading)
    role = next((role for role, pattern in _WORD.items() if pattern.search(words)), None)
    role = role or ("other" if re.search(r"\b(id|type|code)$", words) else None)
    return Meaning(role, LOOSE if role else 0)


def bare(heading: str) -> str:
    """In lower case, without its unit, accents and spaces."""
    return _folded(_without_unit(heading)).replace(" ", "")


def addition_of(heading: str) -> str | None:
    """The addition to a shop that the whole heading names, if any."""
    return next((name for name, words in _ADDITIONS.items() if re.fullmatch(words, bare(heading))), None)


def plain_role(heading: str) -> str | None:
    role, strength = meaning(heading)
    return role if strength == PLAIN else None


def stem(heading: str) -> str | None:
    """What a numbered heading shares with its series: `machine` for `Machine 3`. None if it has no number."""
    return _stem(_DIGITS.sub("0", heading))


@lru_cache(maxsize=4096)
def _stem(heading: str) -> str | None:
    words, numbers = re.subn(r"\d+", " ", _folded(_without_unit(heading)))
    return " ".join(words.split()) if numbers else None


def series_role(headings: list[str]) -> str | None:
    """The role of headings that are one word with different numbers, such as J1, J2, J3."""
    stems = set(map(stem, headings))
    return meaning(word).role if len(stems) == 1 and (word := stems.pop()) else None


def is_name(heading: str) -> bool:
    return _folded(heading).endswith(("name", "名称", "名", "명"))
