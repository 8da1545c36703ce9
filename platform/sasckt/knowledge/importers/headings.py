"""What a column's name suggests. The patterns match a name as `words_of` gives it."""

import re

from sasckt.names import fold

IDENTIFIER = re.compile(
    r"(unnamed|index|level)( \d+)*|idx|(.+ )?(id|uuid)|no|nr|number|name|iteration|plate|row|col"
    r"|(run|trial|exp|experiment|sample|entry|eval|evaluation|test|versuch|probe|replicate)"
    r"( (no|nr|num|number|name|index))?|well|seed|operator|user|author|host(name)?|"
)
# The ID of one of these is bookkeeping even where it repeats, unlike that of a catalyst.
RECORD_ID = re.compile(
    r"(.+ )?(run|trial|exp|experiment|sample|entry|eval|evaluation|test|replicate|rep|job|task|user"
    r"|operator|plate|well|row|batch|lot|block|group|session|study|sweep|project|campaign|worker"
    r"|node|host|gpu|process|thread|config|configuration|design|parent|seed|fold|arm) id"
)
RECORD = re.compile(
    r"(.+ )?(timestamp|date|datetime)|datum|(start|end|wall|cpu) ?time|runtime|elapsed( .+)?"
    r"|(created|updated|started|finished)( at)?|(run|std|standard|random|randomi[sz]ed) ?order"
)
REMARK = re.compile(r"notes?|comments?|remarks?|bemerkung(en)?|kommentar")
# A column of this name is a run order if it holds each row's number once.
ORDER = re.compile(
    r"(.+ )?(run|runs|std|trial|exp|expt|seq|sequence|iter|serial|pos|position|rank|no|nr|num)"
    r"|.+ order|order .+|.*(reihenfolge|ordre|orden)\b.*|lauf|essai"
)
MEASURED = re.compile(
    r"((.+ )?(loss|acc|accuracy|error|score|rmse|mse|mae|mape|auc|f1|r2|recall|perplexity|reward"
    r"|yield|purity|selectivity|conversion|ausbeute|latency|throughput|objective|fitness|result)"
    r"( (train|val|valid|test|mean|std|pct|percent))?|value|response|(val|eval|test) precision"
    r"|(obj|response) fn( \d+)?|nln (in)?eq con \d+|least sq term \d+|(metric|measured) .+|ee)"
)
# A column of this name was measured if its values are fractions that do not repeat.
TIMING = re.compile(
    r"(train(ing)?|fit|eval|test|inference|exec(ution)?|solver?|compute) ?time( s)?"
)
MEAN = re.compile(r"(.+ )?(mean|average|avg|ave|median|mittelwert|mw)( .+)?")
DEVIATION = re.compile(r"sd|s d|std|st ?d?(andard)? ?dev(iation)?|stabw")
STANDARD_ERROR = re.compile(r"sem?|st(andar)?d ?err(ors?)?")
REPEATS = re.compile(r"n|count|(n )?(reps|repeats|replicates)")
SETTINGS = re.compile(
    r"(.+ )?(hyper ?)?(param(eter)?s?|config(uration)?|settings|hps?|hparams|vals)"
)


def words_of(column: str) -> str:
    """A name as lower-case words, without a unit in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_unit(column))
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def without_unit(column: str) -> str:
    return re.sub(r"(?<=.)[(\[].*[)\]]", "", column).strip()


def stem_of(column: str) -> str:
    """What stands before the number that ends a name, as in "Rep 2"; empty if there is none."""
    found = re.fullmatch(r"(.*\D)\d+", words_of(column))
    return found[1].strip() if found else ""
