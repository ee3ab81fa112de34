import pytest
from hypothesis import given
from hypothesis import strategies as st
from num2words import num2words

from lvcsr.lm.normalize import normalize, spoken_words

READINGS = {
    # Words
    "L’homme qu'il voit aujourd'hui": "l' homme qu' il voit aujourd'hui",
    "jusqu'à quelqu'un, quelqu'autre": "jusqu' à quelqu'un quelqu' autre",
    "l ' eau et l' air": "l' eau et l' air",
    "A-t-il dit : donne-le-moi": "a t il dit donne le moi",
    "«\u202fŒuvre du cœur\u202f»": "oeuvre du coeur",
    "A Paris, l'Etat et l'Ile": "à paris l' état et l' île",
    "M. et Mme Roy, Me Blanc, etc.": "monsieur et madame roy maître blanc et cetera",
    "la SNCF, l'OTAN et l'UE": "la s n c f l' otan et l' u e",
    "LE VIN DE L'ASSASSIN": "le vin de l' assassin",
    "Louis XV, Henri V, François Ier": "louis quinze henri cinq françois premier",
    "le XIXe siècle": "le dix neuvième siècle",
    # Numbers
    "12\u00a0500 ou 12.500": "douze mille cinq cents ou douze mille cinq cents",
    "en 2019 300 cas": "en deux mille dix neuf trois cents cas",
    "-3,05 %": "moins trois virgule zéro cinq pour cent",
    "21 personnes et 21 chats": "vingt et une personnes et vingt et un chats",
    "1re, 2nde, 80e": "première seconde quatre vingtième",
    "il fait 12° au 6° étage": "il fait douze degrés au sixième étage",
    "3/4 et 15/20": "trois quarts et quinze sur vingt",
    "1er mai, 14/07/1789": "premier mai quatorze juillet mille sept cent quatre vingt neuf",
    "2021-08-01": "premier août deux mille vingt et un",
    "à 1h, 20 h 30 ou 21H00": "à une heure vingt heures trente ou vingt et une heures",
    "12,50 € et 0,20 €": "douze euros cinquante et vingt centimes",
    "3 M€, 1,5 milliard $": "trois millions d' euros un virgule cinq milliard de dollars",
    "1,5 km à 30 km/h": "un virgule cinq kilomètre à trente kilomètres heure",
    "n° 4 et n°5": "numéro quatre et numéro cinq",
    "01 23 45 67 00": "zéro un vingt trois quarante cinq soixante sept zéro zéro",
}


@pytest.mark.parametrize(("written", "spoken"), READINGS.items())
def test_reading(written, spoken):
    assert " ".join(spoken_words(written, "fr")) == spoken


def test_sentences_end_without_a_space_but_not_at_titles_or_quoted_questions():
    text = "Il part en 2020.M. Roy reste.L'eau monte. « Où ? » dit-il."
    assert normalize(text, "fr") == [
        "il part en deux mille vingt",
        "monsieur roy reste",
        "l' eau monte",
        "où dit il",
    ]


@given(st.integers(2, 10**11))
def test_grouping_does_not_change_a_number(value):
    expected = num2words(value, lang="fr").replace("-", " ").split()
    for separator in "", " ", "\u202f", ".":
        assert spoken_words(f"{value:,}".replace(",", separator), "fr") == expected
