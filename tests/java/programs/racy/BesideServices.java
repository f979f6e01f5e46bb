import java.time.LocalDateTime;
import java.util.Date;
import java.util.Random;
import java.util.UUID;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** The JDK fills caches when it is first used. They order no thread after the one that came first. */
public class BesideServices {
    static int[] marks = new int[16];

    record Point(int x) {}

    static void between(Threads.Action service, Runnable write) throws Exception {
        Threads.inTurn(() -> {
            write.run();
            service.run();
        }, () -> {
            service.run();
            write.run();
        });
    }

    public static void main(String[] args) throws Exception {
        between(() -> String.format("%d %.2f %s", 1, 1.5, "a"), () -> marks[0]++); // race A
        between(() -> System.out.printf("%d%n", 1), () -> marks[1]++); // race B
        between(() -> new Random().nextInt(), () -> marks[2]++); // race C
        between(() -> ThreadLocalRandom.current().nextInt(), () -> marks[3]++); // race D
        between(() -> LocalDateTime.now().toString(), () -> marks[4]++); // race E
        between(() -> new Date().toString(), () -> marks[5]++); // race F
        between(() -> Stream.of("a", "b").collect(Collectors.joining()), () -> marks[6]++); // race G
        between(() -> Threads.check(("a" + args.length + new Point(1)) != null), () -> marks[7]++); // race H
        between(() -> new Exception().printStackTrace(System.out), () -> marks[8]++); // race I
        between(() -> "a, b".replaceAll("\\s+", "").toUpperCase(), () -> marks[9]++); // race J
        between(() -> Math.random(), () -> marks[10]++); // race K
        between(() -> UUID.randomUUID(), () -> marks[11]++); // race L
        between(() -> java.util.logging.Logger.getLogger("a").info("b"), () -> marks[12]++); // race M
    }
}
