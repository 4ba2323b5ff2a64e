"""Prints the table of docs/cores/delay-functions.md."""

from isoweight_models.delay_synthesis import delay_function

CASES = [(n, 3) for n in (6, 7, 8, 9, 10, 12, 16)] + [(8, 4), (9, 4), (10, 4), (12, 4), (10, 5)]

if __name__ == "__main__":
    print("| n | k | period | literals | D |\n|--:|--:|--:|--:|---|")
    for n, k in CASES:
        function = delay_function(n, k)
        text = str(function).replace("|", r"\|")
        print(f"| {n} | {k} | {function.period} | {function.literals} | `{text}` |", flush=True)
