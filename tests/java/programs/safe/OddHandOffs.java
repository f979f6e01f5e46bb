import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Date;
import java.util.List;
import java.util.TreeMap;
import java.util.concurrent.CopyOnWriteArrayList;

/** Order that comes from unusual places, and reads that write inside the JDK. */
public class OddHandOffs {
    static final Object LOCK = new Object();

    static boolean locked(java.util.function.BooleanSupplier question) {
        synchronized (LOCK) {
            return question.getAsBoolean();
        }
    }

    /** The flag is set and read under a lock, so whoever sees it comes after the box was filled. */
    static void handOver(Runnable setFlag, java.util.function.BooleanSupplier isSet) throws Exception {
        Box box = new Box();
        Threads.inTurn(() -> {
            box.value = 1;
            synchronized (LOCK) {
                setFlag.run();
            }
        }, () -> Threads.check(locked(isSet) && box.value == 1));
    }

    public static void main(String[] args) throws Exception {
        var builder = new StringBuilder("a");
        handOver(() -> builder.setCharAt(0, 'b'), () -> builder.charAt(0) == 'b');
        char[] letters = new char[1];
        handOver(() -> "a".getChars(0, 1, letters, 0), () -> new String(letters).equals("a"));

        Turn mayEnd = new Turn();
        Thread slow = new Thread(Threads.task(mayEnd::await));
        handOver(slow::start, slow::isAlive);
        mayEnd.pass();
        slow.join();
        Threads.together(slow::join, slow::join);

        // A thread notifies its own monitor as it ends.
        Box box = new Box();
        Thread filler = new Thread(() -> box.value = 1);
        synchronized (filler) {
            filler.start();
            filler.wait();
        }
        box.value++;

        var group = new ThreadGroup("fillers");
        new Thread(group, () -> box.value = 3).start();
        Threads.until(() -> group.activeCount() == 0);
        box.value++;

        var sorted = new TreeMap<>(Collections.singletonMap(1, 1)).subMap(0, 2);
        var checked = Collections.checkedList(new CopyOnWriteArrayList<>(), String.class);
        var date = new Date();
        Threads.Action read = () -> checked.addAll(new ArrayList<>(List.of(sorted.size() + date.toString())));
        Threads.inTurn(read, read);
        Arrays.parallelPrefix(new int[4096], Integer::sum);
    }
}
