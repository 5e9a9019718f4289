"""The likeliest code page of text that is not Unicode.

A backlog is mostly ASCII, with too few other letters for statistics to tell the Latin code pages
apart. But only the right one spells them all from one language's alphabet. Other scripts are left
to charset-normalizer.
"""

import re

from charset_normalizer import from_bytes

_WESTERN = (
    "äöüßé",
    "àâæçéèêëîïôœùûüÿ",
    "áéíñóúü",
    "áàâãçéêíóôõú",
    "àèéìòóù",
    "àçèéíïòóúü",
    "åäöé",
    "æøåé",
    "áéèëïíóöü",
)
# The commonest first, since it takes a tie.
_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": (
        "ąćęłńóśźż",
        "áčďéěíňóřšťúůýž",
        "áäčďéíĺľňóôŕšťúýž",
        "áéíóöőúüű",
        "ăâîşţ",
        "čćđšž",
    ),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950", "cp874"]
_PUNCTUATION = frozenset("\xa0‘’‚“”„«»–—…•·€£¥§©®™°×½¼¾¿¡ºª´µ±²")
# No language in Latin letters strings together this many accents; every other script does.
_NOT_LATIN = re.compile(rb"[\x80-\xff]{4}")
_NOT_GREEK = re.compile(r"ς[α-ω]|[α-ω]σ(?![\w.'’])")
_KANA = re.compile(rb"(?:[\x82\x83][\x40-\xfc]){3}")
# Chinese and Korean code pages spell with the same bytes, but not equally common characters.
_COMMON_HANZI = frozenset(
    "的一是不了在有人中大为上个我要以时来用们生到作地于出分对成会可主发年动同工能下过子产种面方后多定行"
    "学法所得经进等部度家电理起小物现实加量体制机使点从业本把性好应开合因其些前外天日事平形相全表间关各"
    "重新线内数正心明看原利比质气第向道命变条结解问意建月公无系情者最立想已通并提直题程展果料象员位入常"
    "文总次品式活设及管特件长求基资流路级少图统接知组见计别手角期根论运指区强放决做必先回任取据处队给色"
    "门保北造规热领海口导器志金增思术交受联认权收证改清再采转更单风切打白教速带安场车例真务具目至达走积"
    "示议声报完类华名确才科张信话米整元况今集传许步群广记需段研界拉林律且究观越装影算低持音众书布复容须"
    "际商非验连断深难近周委素技备半办省列习响约支史感便团往历市何除消构府称太准精值号率维划选标写存候快"
    "效院查型眼按格养易置派层片始专状育京识适属包住调满局照参红细引听该价首底官随病失尔讲配推显谈神艺席"
    "含企望密批营项防举球英势告台落木帮轮破师围注远字材排供态封另施减树怎止案言士均固叶鱼视仅费紧爱左章"
    "早朝害续轻服试食充源判护司足某练差致板田降黑犯负击范继兴似余坚曲输修故城夫够送笔船占右财吃富春职觉"
    "汉画功跟虽杂飞检吸助升互初创考投坏策古径换未跑留钢曾端责站简述钱副尽射草冲承独令限宣环双请超微让控"
    "登录户册搜索订购付款密码邮页删添编辑账享评载播签退绑预库货卡券聊频览筛销审核权菜客医"
)
_COMMON_HANGUL = frozenset(
    "이다의는에을를하가고지로기사서한자리도시정인대어수일보스제구나부상전아주그적비조화원성소문장회동용개"
    "계위치관공내신경만무연마거실중방여세요등록검색입결품목력추삭변및예약알림설확저파페메드트크프터글작"
    "업데버번호밀발생성능댓게판매배송채팅통합선택표출진행완료항포함처테템션모바웹앱면편집복유료근접속"
)
_CELL_ENDS = re.compile(rb'[,;\t\r\n"]')
_SAMPLE_CELLS = 500


def likeliest_code_page(data: bytes) -> str:
    start = re.search(rb"[\x80-\xff]", data)
    window = data[max(start.start() - 100, 0) :][:5_000_000] if start else b""
    cells = [cell for cell in _CELL_ENDS.split(window) if not cell.isascii()][:_SAMPLE_CELLS]
    sample = b"\n".join(cells)
    # Japanese kana alternate high and low bytes, much as accented Latin text does.
    if _KANA.search(sample) and "\ufffd" not in sample.decode("cp932", "replace"):
        return "cp932"
    if _is_simplified_chinese(sample):
        return "gbk"
    telling = [cell for cell in cells if _NOT_LATIN.search(cell)]
    if 4 * len(telling) > len(cells) and (other := _other_script(b"\n".join(telling))):
        return other
    latin = min(_ALPHABETS, key=lambda page: _strangeness(sample.decode(page, "replace"), page))
    if "\ufffd" in sample.decode(latin, "replace"):
        return _other_script(sample) or latin
    return latin


def _is_simplified_chinese(sample: bytes) -> bool:
    letters = re.findall(r"[^\0-\x7f\u3000-\u303f\uff00-\uff5e]", sample.decode("gbk", "replace"))
    hanzi = sum(letter in _COMMON_HANZI for letter in letters)
    hangul = sum(letter in _COMMON_HANGUL for letter in sample.decode("cp949", "replace"))
    return hanzi > hangul and 2 * hanzi >= len(letters) > 1 and "\ufffd" not in letters


def _other_script(sample: bytes) -> str | None:
    # The library wants a few dozen bytes before it looks for a language.
    repeated = b"\n".join([sample] * (1 + 200 // len(sample)))
    if not (best := from_bytes(repeated, cp_isolation=_OTHER_SCRIPTS).best()):
        return None
    # Chinese read as Korean comes out in syllables that Korean seldom uses.
    hangul = set(re.findall("[가-힣]", str(best)))
    if len(hangul) > 2 and 3 * len(hangul & _COMMON_HANGUL) < len(hangul):
        return best.encoding if "\ufffd" in sample.decode("gb2312", "replace") else "gbk"
    # Both have letters for the same bytes, but only real Greek spells its sigmas right.
    is_cyrillic = best.encoding == "cp1253" and _NOT_GREEK.search(str(best))
    return "cp1251" if is_cyrillic else best.encoding


def _strangeness(text: str, page: str) -> float:
    """Count the characters that are foreign to the language that fits best, or oddly placed."""
    letters = [letter for letter in text if not letter.isascii() and letter not in _PUNCTUATION]
    foreign = min(
        sum(letter not in alphabet and letter.lower() not in alphabet for letter in letters)
        for alphabet in _ALPHABETS[page]
    )
    marks_in_words = sum(
        mark in _PUNCTUATION for mark in re.findall(r"(?<=\w)[^’–—\xa0…´·](?=\w)", text)
    )
    capitals_in_words = sum(
        letter.isupper() for letter in re.findall(r"(?<=[a-z])[^\0-\x7f]", text)
    )
    strangeness: int = foreign + marks_in_words + capitals_in_words
    # Names from several countries in one Western sheet are likelier than another code page.
    return strangeness * (0.4 if page == "cp1252" else 1.0)
