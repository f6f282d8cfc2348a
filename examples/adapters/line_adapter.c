/* A worked example of the line protocol:
 *
 *     cc -O2 -o line_adapter line_adapter.c -lm
 *     qkdcert conform --command ./line_adapter
 *
 * Each request is one line of JSON, and so is each reply. These functions take only numbers,
 * so looking for a key is all the parsing that they need.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char request[1 << 16];

/* What follows "key": in the request. */
static const char *field(const char *key)
{
    char pattern[64];
    snprintf(pattern, sizeof pattern, "\"%s\":", key);
    const char *found = strstr(request, pattern);
    return found ? found + strlen(pattern) : "";
}

/* Every integer in a request is exact as a double. */
static double number(const char *key) { return strtod(field(key), NULL); }

static double entropy(double x)
{
    return x > 0 && x < 1 ? -(x * log(x) + (1 - x) * log1p(-x)) / log(2) : 0;
}

/* In a form in which b - a does not cancel. The sign of kappa is the bound's side. */
static double kato(double kappa, int reverse)
{
    double n = number("rounds"), value = number("value"), guess = number("guess");
    double rate = -log(number("epsilon")) / n, share = guess / n, rest = (n - guess) / n;
    double root = sqrt(pow(kappa * rate, 2) + 2 * rate * share * rest);
    double weight = copysign(1, kappa) / (1 + 2 * kappa * kappa * rate);
    double shift = weight * n * (kappa * rate * (rest - share) + root);
    double tilt = weight * rate * ((rest - share) / root - 2 * kappa);
    if (reverse && 1 + tilt <= 0)
        return kappa > 0 ? n : 0;
    return fmin(fmax(value + shift + tilt * (value - guess), 0), n);
}

static double serfling(double x, double y, double epsilon)
{
    return sqrt((x + y) * x * (y + 1) * -log(epsilon) / (2 * y * y));
}

/* Returns 0 for a function that this program does not have. */
static int compute(const char *function, double *answer)
{
    if (!strcmp(function, "binary_entropy"))
        *answer = entropy(number("x"));
    else if (!strcmp(function, "kato_lower"))
        *answer = kato(-2.0 / 3, 0);
    else if (!strcmp(function, "kato_upper"))
        *answer = kato(2.0 / 3, 0);
    else if (!strcmp(function, "reverse_kato_lower"))
        *answer = kato(-1.0 / 3, 1);
    else if (!strcmp(function, "reverse_kato_upper"))
        *answer = kato(1.0 / 3, 1);
    else if (!strcmp(function, "serfling_deviation"))
        *answer = serfling(number("key_count"), number("test_count"), number("epsilon"));
    else
        return 0;
    return 1;
}

int main(void)
{
    while (fgets(request, sizeof request, stdin)) {
        char id[128] = "", function[128] = "";
        double answer;
        sscanf(field("id"), " \"%127[^\"]", id);
        sscanf(field("function"), " \"%127[^\"]", function);
        if (compute(function, &answer))
            printf("{\"id\": \"%s\", \"answer\": %.17g}\n", id, answer);
        else
            printf("{\"id\": \"%s\", \"unsupported\": true}\n", id);
        fflush(stdout); /* Or the reply stays in a buffer, and the request times out. */
    }
    return 0;
}
