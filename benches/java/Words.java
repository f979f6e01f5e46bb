import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;

/** Allocation-heavy in the JDK: each thread makes strings and counts them, and the counts are merged. */
public class Words {
    public static void main(String[] args) throws Exception {
        int lines = 30_000 * Integer.parseInt(args[0]);
        Map<String, Integer> all = new TreeMap<>();
        Workers.run(number -> {
            Map<String, Integer> counts = new HashMap<>();
            int random = number;
            for (int i = 0; i < lines; i++) {
                StringBuilder line = new StringBuilder();
                for (int word = 0; word < 10; word++) {
                    random = Workers.nextRandom(random);
                    line.append(Integer.toString((random >> 8) % 2000, 36)).append(' ');
                }
                for (String word : line.toString().split(" ")) {
                    counts.merge(word, 1, Integer::sum);
                }
            }
            synchronized (all) {
                counts.forEach((word, count) -> all.merge(word, count, Integer::sum));
            }
        });
        System.out.println(all.hashCode());
    }
}
