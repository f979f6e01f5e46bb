import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.text.DecimalFormat;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Calendar;
import java.util.Collections;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.TreeMap;
import java.util.regex.Pattern;

/** Objects of the JDK that are not for several threads. */
public class JdkObjects {
    static void twice(Threads.Action action) throws Exception {
        Threads.inTurn(action, action);
    }

    public static void main(String[] args) throws Exception {
        var buffer = ByteBuffer.allocate(16);
        twice(() -> buffer.putInt(0, 1)); // race A
        var digest = MessageDigest.getInstance("SHA-256");
        twice(() -> digest.digest(new byte[3])); // race B
        var format = new DecimalFormat("0.0");
        twice(() -> format.format(1.25)); // race C
        var calendar = Calendar.getInstance();
        twice(() -> calendar.add(Calendar.DATE, 1)); // race D
        var matcher = Pattern.compile("a").matcher("aaa");
        twice(() -> matcher.find()); // race E
        var bits = new BitSet();
        twice(() -> bits.flip(3)); // race F
        var deque = new ArrayDeque<String>();
        twice(() -> deque.add("word")); // race G
        var set = new HashSet<Object>();
        twice(() -> set.add(new Object())); // race H
        var sorted = new TreeMap<String, String>();
        twice(() -> sorted.put("key", "value")); // race I

        // In this order, a lookup moves its entry.
        var recent = new LinkedHashMap<Integer, Integer>(8, 1, true);
        recent.put(1, 1);
        recent.put(2, 2);
        twice(() -> List.of(recent.get(1), recent.get(2))); // race J

        // The wrapper's iterator takes no lock.
        var guarded = Collections.synchronizedList(new ArrayList<String>());
        Threads.inTurn(
            () -> guarded.add("word"), // race K
            () -> guarded.iterator().hasNext()); // race K
    }
}
