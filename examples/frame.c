/* A radar front end in C: it posts frames as raw bytes on one connection, and prints their points.
 *
 *     cc -O2 -o frame examples/frame.c -lm && ./frame [HOST [PORT]]
 *
 * Needs a running service, `make run`, and DOA_API_KEY if that has keys. It uses POSIX sockets
 * alone, on a little-endian machine; for HTTPS or a proxy, send the same request with libcurl.
 */
#define _POSIX_C_SOURCE 200809L
#include <complex.h>
#include <math.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/socket.h>

enum { TRANSMITTERS = 3, RECEIVERS = 4, CHANNELS = TRANSMITTERS * RECEIVERS };
enum { DETECTIONS = 3, FRAMES = 2, MOST_POINTS = 64 };
static const double TURN = 6.283185307179586;
static const char REQUEST[] =
    "{\"array\":{\"transmitters\":[0,2,4],\"receivers\":[0,0.5,1,1.5],\"slots\":[0,1,2]},"
    "\"noise_std\":15}";

/* The body, as it lies in memory: the samples, and then a column. */
struct frame {
    int16_t samples[DETECTIONS][CHANNELS][2]; /* I, then Q */
    float doppler[DETECTIONS];                /* cycles a loop */
};

static void fail(const char *what, const char *detail) {
    fprintf(stderr, "%s: %s\n", what, detail);
    exit(1);
}

/* In place of a radar's range and Doppler stages. The last detection holds two targets. */
static void detect(struct frame *frame, int number) {
    static const struct { int detection; double angle_deg, doppler; } targets[] = {
        {0, -40, 0}, {1, 12, 0.3}, {2, -15, -0.2}, {2, 25, -0.2}};
    for (size_t i = 0; i < DETECTIONS * CHANNELS * 2; i++)
        frame->samples[i / (2 * CHANNELS)][i / 2 % CHANNELS][i % 2] = (int16_t)(rand() % 37 - 18);
    for (size_t k = 0; k < sizeof targets / sizeof *targets; k++) {
        double u = sin((targets[k].angle_deg + number) * TURN / 360);
        frame->doppler[targets[k].detection] = (float)targets[k].doppler;
        for (int m = 0; m < CHANNELS; m++) {
            double turns = 0.5 * m * u + targets[k].doppler * (m / RECEIVERS) / TRANSMITTERS;
            double complex echo = 1000 * cexp(I * TURN * turns);
            frame->samples[targets[k].detection][m][0] += (int16_t)lround(creal(echo));
            frame->samples[targets[k].detection][m][1] += (int16_t)lround(cimag(echo));
        }
    }
}

static int connect_to(const char *host, const char *port) {
    struct addrinfo hints = {.ai_socktype = SOCK_STREAM}, *found;
    int error = getaddrinfo(host, port, &hints, &found), on = 1;
    if (error) fail(host, gai_strerror(error));
    int link = socket(found->ai_family, found->ai_socktype, found->ai_protocol);
    if (link < 0 || connect(link, found->ai_addr, found->ai_addrlen)) fail(host, "no connection");
    freeaddrinfo(found);
    /* Or a frame's last packet may wait 40 ms for an acknowledgement. */
    setsockopt(link, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return link;
}

static void post(FILE *out, const char *host, const struct frame *frame) {
    const char *key = getenv("DOA_API_KEY");
    fprintf(out, "POST /v1/frame?dtype=ci16_le&shape=%d,%d&columns=doppler&request=", DETECTIONS,
            CHANNELS);
    for (const char *letter = REQUEST; *letter; letter++) fprintf(out, "%%%02X", *letter);
    fprintf(out, " HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n", host, key ? key : "none");
    fprintf(out, "Content-Type: application/octet-stream\r\nContent-Length: %zu\r\n\r\n",
            sizeof *frame);
    if (fwrite(frame, sizeof *frame, 1, out) != 1 || fflush(out)) fail(host, "cannot send");
}

/* The reply's JSON, for the caller to free. */
static char *reply(FILE *in) {
    char line[1024];
    size_t length = 0;
    int status = 0;
    if (!fgets(line, sizeof line, in) || sscanf(line, "HTTP/%*s %d", &status) != 1)
        fail("The service", "no reply");
    while (fgets(line, sizeof line, in) && strcmp(line, "\r\n"))
        if (!strncasecmp(line, "content-length:", 15)) length = strtoul(line + 15, NULL, 10);
    char *text = calloc(length + 1, 1);
    if (!text || fread(text, 1, length, in) != length) fail("The service", "half a reply");
    if (status != 200) fail("The service refused", text);
    return text;
}

/* A column of `points`, which is the reply's first table. Returns its length. */
static int column(const char *text, const char *name, double *values) {
    char key[64];
    int count = 0, size = snprintf(key, sizeof key, "\"%s\":[", name);
    char *next = strstr(text, key);
    if (!next) fail("No such column", name);
    for (next += size; *next != ']' && count < MOST_POINTS; next += *next == ',')
        values[count++] = strtod(next, &next);
    return count;
}

int main(int count, char **words) {
    const char *host = count > 1 ? words[1] : "127.0.0.1";
    int link = connect_to(host, count > 2 ? words[2] : "8000");
    FILE *in = fdopen(link, "r"), *out = fdopen(link, "w");
    for (int number = 0; number < FRAMES; number++) {
        struct frame frame;
        double detection[MOST_POINTS], angle[MOST_POINTS], error[MOST_POINTS];
        detect(&frame, number);
        post(out, host, &frame);
        char *text = reply(in);
        int points = column(text, "detection", detection);
        column(text, "angle_deg", angle);
        column(text, "std_deg", error);
        for (int k = 0; k < points; k++)
            printf("frame %d, detection %.0f: %6.2f° ± %.2f°\n", number, detection[k], angle[k],
                   error[k]);
        if (!strstr(text, "\"warnings\":[]")) puts(strstr(text, "\"warnings\""));
        free(text);
    }
    return 0;
}
