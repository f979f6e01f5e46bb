import java.util.Arrays;

/** Compute-heavy on each thread's own memory, mostly in the JDK's code. */
public class Sorting {
    public static void main(String[] args) throws Exception {
        int rounds = 8 * Integer.parseInt(args[0]);
        long[] medians = new long[Workers.COUNT];
        Workers.run(number -> {
            int[] values = new int[100_000];
            int random = number;
            for (int round = 0; round < rounds; round++) {
                for (int i = 0; i < values.length; i++) {
                    random = Workers.nextRandom(random);
                    values[i] = random;
                }
                Arrays.sort(values);
                medians[number] += values[values.length / 2];
            }
        });
        System.out.println(Arrays.toString(medians));
    }
}
