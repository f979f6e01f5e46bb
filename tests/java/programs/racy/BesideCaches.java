import java.io.FileInputStream;
import java.math.BigDecimal;
import java.net.URI;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.locks.ReentrantLock;

/** The JDK's caches and lists, and questions about a lock that nobody shares, order no threads. */
public class BesideCaches {
    static int value;

    public static void main(String[] args) throws Exception {
        var map = new HashMap<>(Map.of(1, 2));
        var amount = new BigDecimal("1.5");
        var address = URI.create("file:/a");
        Threads.Action use = () -> {
            Threads.check(map.keySet().size() == map.entrySet().size());
            Threads.check(amount.toString().length() + address.hashCode() != 0);
            new FileInputStream("/dev/null").close();
            new ConcurrentSkipListMap<>().put(1, 2);
            Box.class.getDeclaredConstructor().newInstance();
            Threads.check(!new ReentrantLock().isLocked());
        };
        Threads.inTurn(() -> {
            value = 1; // race A
            use.run();
        }, () -> {
            use.run();
            value = 2; // race A
        });
    }
}
